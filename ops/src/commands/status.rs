use crate::{
    Context,
    output::{self, Table, printable},
    view,
};
use anyhow::{Result, ensure};
use bumpless_proto::v1::{Arbiter, GetStatusResponse, NodeRole, NodeStatus};
use bumpless_signal::format_duration;
use std::time::Duration;

/// Show whether the cluster is redundant right now, and if not, why
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless --profile plant/admin status
  bumpless status --require-redundant && sudo reboot")]
pub(crate) struct Args {
    /// End with status 1 unless the cluster is redundant
    #[arg(long)]
    require_redundant: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let status = context.with_client(async |client| Ok(client.status().await?))?;
    if context.json {
        output::json(&view::status(&status))?;
    } else {
        print(&status)?;
    }
    let enough = status.redundant || !args.require_redundant;
    ensure!(enough, "the cluster is not redundant: {}", status.problems.join("; "));
    Ok(())
}

fn print(status: &GetStatusResponse) -> Result<()> {
    say!("{}", printable(&headline(status)))?;
    for problem in status.problems.iter().chain(&status.warnings) {
        say!("  - {}", printable(problem))?;
    }
    say!()?;
    let mut table = Table::new(["NODE", "ROLE", "ADDRESS", "RELEASE", "LAG", "NOTE"]);
    for node in &status.nodes {
        let role = view::word(node.role().as_str_name());
        let lag = node.lag_entries.map_or("-".into(), |lag| lag.to_string());
        let release = if node.version.is_empty() { "-" } else { &node.version };
        table.row([&node.name, &role, &node.addresses.join(", "), release, &lag, &note(node)]);
    }
    table.print()?;
    say!()?;
    details(status).iter().try_for_each(|line| Ok(say!("{}", printable(line))?))
}

fn headline(status: &GetStatusResponse) -> String {
    let Some(master) = &status.master else {
        let node = &status.answered_by;
        return format!("NO MASTER: as far as {node} can tell, nothing drives the outputs.");
    };
    let standbys = status.nodes.iter().filter(|node| node.role() == NodeRole::Standby);
    let standbys: Vec<_> = standbys.map(|node| node.name.as_str()).collect();
    if status.redundant {
        format!("REDUNDANT: {master} is master, and {} can take over.", standbys.join(" or "))
    } else {
        format!("NOT REDUNDANT: control stops if the master, {master}, fails.")
    }
}

fn note(node: &NodeStatus) -> String {
    if node.maintenance && !node.reason.contains("maintenance") {
        return format!("in maintenance; {}", node.reason).trim_end_matches("; ").to_owned();
    }
    node.reason.clone()
}

fn details(status: &GetStatusResponse) -> Vec<String> {
    let mut lines = Vec::new();
    match &status.project {
        Some(project) => {
            let period = format_duration(Duration::from_nanos(project.period_ns));
            lines.push(format!(
                "Project   {}, revision {}, scan {}, every {period}",
                project.name, project.revision, project.scan
            ));
            lines.extend(
                project.probation.map(|it| format!("On trial  {}", view::probation_text(it))),
            );
        }
        None => lines.push("Project   none: load one with `bumpless apply`".into()),
    }
    if let Some(Arbiter { address, unit, register }) = &status.arbiter {
        lines.push(format!("Arbiter   {address}, unit {unit}, holding:{register}"));
    }
    let (active, unacknowledged) = (status.active_alarms, status.unacknowledged_alarms);
    lines.push(format!("Alarms    {active} active, {unacknowledged} unacknowledged"));
    for force in &status.forces {
        lines.push(format!("Forced    {} = {}", force.name, view::value_text(&force.value)));
    }
    if let Some(last) = status.failovers.first() {
        let gap = last.gap_ns.map(|gap| format!(", gap {:.1} ms", view::milliseconds(gap)));
        let (time, gap) = (view::time(last.time_unix_ns), gap.unwrap_or_default());
        lines.push(format!("Takeover  {time}, from {} to {}{gap}", last.from, last.to));
    }
    lines
}
