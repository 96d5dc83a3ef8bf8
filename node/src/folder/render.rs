//! Writes `node.toml` with the comments that make it its own manual.

use super::{Address, Arbiter, LogFormat, Member, Settings, settings::FORMAT_VERSION};
use bumpless_signal::format_duration;

/// `settings` are valid, so no name or address needs escaping.
pub(super) fn render(settings: &Settings) -> String {
    let Settings { name, id, cluster, joins, timing, realtime, .. } = settings;
    let bind = match &settings.bind[..] {
        [] => "# bind = [\"0.0.0.0:7400\"]".to_owned(),
        bind => format!("bind = {}", list(bind)),
    };
    let log_format = match settings.log_format {
        LogFormat::Text => "text",
        LogFormat::Json => "json",
    };
    let priority =
        realtime.priority.map_or("# priority = 50".into(), |n| format!("priority = {n}"));
    let [heartbeat, lease, snapshot_interval] =
        [timing.heartbeat, timing.lease, timing.snapshot_interval].map(format_duration);
    let (cpus, lock_memory) = (&realtime.cpus, realtime.lock_memory);
    let arbiter = settings.arbiter.as_ref().map(arbiter).unwrap_or_default();
    let members: String = settings.members.iter().map(member).collect();
    format!(
        r#"# One Bumpless node. Restart it after a change.
version = {FORMAT_VERSION}

# These three must agree with cert.pem.
name = "{name}"
id = {id}
cluster = "{cluster}"

# True on a node added later: it waits for the cluster to call, and never founds one.
joins = {joins}

# The node listens on its own addresses under [[members]]: on that UDP port for the other nodes,
# that TCP port for gRPC, and the next TCP port for /metrics, /healthz and /readyz.
# Behind address translation, as in a container, say here what to listen on instead.
{bind}

# "text" or "json". The log goes to standard error.
log_format = "{log_format}"

# The heartbeat and the lease must be the same on every node.
[timing]
# How often the master calls its standbys.
heartbeat = "{heartbeat}"
# A master unanswered for this long stops its outputs, and a standby takes over. Lengthen it where
# the machines or the network stall for longer, as virtual machines do.
lease = "{lease}"
# How often the state is saved, so that the log can be cut.
snapshot_interval = "{snapshot_interval}"

[realtime]
# SCHED_FIFO priority of the time-critical threads, 1 to 99. Needs CAP_SYS_NICE.
{priority}
# The processors to pin those threads to. Empty means any.
cpus = {cpus:?}
# Keeps the process out of swap. Needs CAP_IPC_LOCK.
lock_memory = {lock_memory}
{arbiter}
# The members when this folder was made, each with an address for each independent link.
# Once the cluster has formed, its own log says who belongs.{members}"#
    )
}

fn arbiter(Arbiter { address, unit, register }: &Arbiter) -> String {
    format!(
        r#"
# The pair's third vote: registers in a Modbus TCP device, which nothing else may write.
[arbiter]
address = "{address}"
unit = {unit}
register = "holding:{register}"
"#
    )
}

pub(super) fn member(Member { name, id, addresses }: &Member) -> String {
    format!("\n[[members]]\nname = \"{name}\"\nid = {id}\naddresses = {}\n", list(addresses))
}

fn list(addresses: &[Address]) -> String {
    format!("{:?}", addresses.iter().map(Address::to_string).collect::<Vec<_>>())
}
