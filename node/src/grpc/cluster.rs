//! Status, switchover and maintenance.

use super::{Answer, Api, Caller, answer, failure, projects::probation, users};
use bumpless_consensus::Member;
use bumpless_control::{Report, Role, Status};
use bumpless_link::LinkHealth;
use bumpless_proto::v1::{self, NodeRole, cluster_service_server::ClusterService};
use bumpless_replication::{Action, EventKind, Machine};
use tonic::Request;

const MOST_FAILOVERS: usize = 10;

fn role(role: Option<Role>) -> NodeRole {
    match role {
        Some(Role::Master) => NodeRole::Master,
        Some(Role::Standby) => NodeRole::Standby,
        Some(Role::Syncing) => NodeRole::Syncing,
        None => NodeRole::Offline,
    }
}

/// The part of a status that is replicated, but for `nodes`, which holds only maintenance flags.
fn replicated(machine: &Machine, members: &[Member]) -> v1::GetStatusResponse {
    let project =
        machine.program().zip(machine.engine()).map(|(program, engine)| v1::ProjectStatus {
            name: program.project.name.clone(),
            revision: machine.revision(),
            scan: machine.clock().scan,
            period_ns: engine.period().as_nanos() as u64,
            probation: probation(machine),
        });
    let forces = machine.engine().into_iter().flat_map(|engine| engine.forces());
    let forces =
        forces.map(|(name, reading)| v1::Signal { forced: true, ..v1::Signal::new(name, reading) });
    let alarms = || machine.alarms().filter(|alarm| alarm.shelved_until_ns.is_none());
    let failovers = machine.events_after(0).rev().filter_map(|event| match &event.kind {
        EventKind::Takeover { node, previous: Some(previous), gap } if previous != node => {
            Some(v1::Failover {
                time_unix_ns: event.wall_unix_ns,
                from: previous.clone(),
                to: node.clone(),
                gap_ns: gap.map(|gap| gap.as_nanos() as u64),
            })
        }
        _ => None,
    });
    let node = |member: &Member| v1::NodeStatus {
        maintenance: machine.in_maintenance(&member.name),
        ..Default::default()
    };
    v1::GetStatusResponse {
        project,
        forces: forces.collect(),
        active_alarms: alarms().filter(|alarm| alarm.active).count() as u32,
        unacknowledged_alarms: alarms().filter(|alarm| !alarm.acknowledged).count() as u32,
        failovers: failovers.take(MOST_FAILOVERS).collect(),
        nodes: members.iter().map(node).collect(),
        ..Default::default()
    }
}

fn describe_node(node: &mut v1::NodeStatus, member: &Member, status: &Status, own: &Report) {
    let links =
        own.links.iter().filter(|other| other.id == member.id).flat_map(|other| &other.links);
    let link = |LinkHealth { address, fault, round_trip_us, .. }: LinkHealth| v1::LinkStatus {
        address,
        fault,
        round_trip_us,
    };
    (node.name, node.id, node.addresses) =
        (member.name.clone(), member.id, member.addresses.clone());
    node.links = links.cloned().map(link).collect();
    node.set_role(role(status.role(member.id)));
    let Some(report) = status.reports.get(&member.id) else {
        let fault = node.links.iter().find_map(|link| link.fault.clone());
        node.reason = fault.unwrap_or_else(|| "it does not answer".into());
        return;
    };
    let master = status.master().and_then(|master| status.reports.get(&master.id));
    let master = if own.role == Role::Master { Some(own) } else { master };
    node.lag_entries =
        master.map(|master| master.applied_index.saturating_sub(report.applied_index));
    node.reason = report.reason.clone().unwrap_or_default();
    node.version = report.release.clone();
    node.scan_time_us = report.stats.last.as_micros() as u64;
    node.longest_scan_us = report.stats.longest.as_micros() as u64;
    node.overruns = report.stats.overruns;
    node.state_hash = status.common_hash(member.id);
}

/// What is amiss with the nodes that answer.
fn node_warnings(status: &Status) -> Vec<String> {
    let mut warnings = Vec::new();
    for Member { id, name, .. } in &status.members {
        let Some(report) = status.reports.get(id) else { continue };
        warnings
            .extend(report.warnings.iter().map(|warning| format!("{name}: {}", warning.message)));
        let reached = report.links.iter().filter(|other| other.links.iter().any(LinkHealth::is_up));
        let down = reached.flat_map(|other| &other.links).filter(|link| !link.is_up());
        warnings.extend(down.map(|link| format!("{name} has lost its link to {}", link.address)));
    }
    warnings
}

#[tonic::async_trait]
impl ClusterService for Api {
    async fn locate(&self, _: Request<v1::LocateRequest>) -> Answer<v1::LocateResponse> {
        let view = self.controller.consensus().view().borrow().clone();
        let leader = view.members.iter().find(|member| Some(member.id) == view.leader);
        let master =
            leader.filter(|_| self.controller.is_current()).map(|member| member.name.clone());
        let address =
            |member: Member| v1::NodeAddress { name: member.name, addresses: member.addresses };
        answer(v1::LocateResponse {
            role: role(Some(self.controller.report().role)).into(),
            master,
            members: view.members.into_iter().map(address).collect(),
        })
    }

    async fn get_status(
        &self,
        request: Request<v1::GetStatusRequest>,
    ) -> Answer<v1::GetStatusResponse> {
        let (caller, _) = Caller::of(request)?;
        // Taken first, or the wait for a silent node would count as the others' lag.
        let own = self.controller.report();
        let status = self.controller.status().await;
        let members = status.members.clone();
        let mut whole = self.read(move |machine| replicated(machine, &members)).await?;
        for (node, member) in whole.nodes.iter_mut().zip(&status.members) {
            describe_node(node, member, &status, &own);
        }
        let why_not = status.why_not_redundant();
        let unready = whole.nodes.iter().filter(|node| !node.reason.is_empty());
        let unready = unready.map(|node| format!("{} is not ready: {}", node.name, node.reason));
        let records = self.records();
        answer(v1::GetStatusResponse {
            cluster_id: self.cluster.to_string(),
            answered_by: self.controller.name().to_owned(),
            master: status.master().map(|master| master.name.clone()),
            redundant: why_not.is_none(),
            problems: why_not.map_or_else(|| unready.collect(), |cause| vec![cause]),
            warnings: [node_warnings(&status), users::expiry_warnings(&records, &caller)].concat(),
            caller: Some(users::view(&records, &caller.0)),
            arbiter: status.pair.map(|pair| v1::Arbiter {
                address: pair.place.address,
                unit: pair.place.unit.into(),
                register: pair.place.register.into(),
            }),
            ..whole
        })
    }

    async fn switchover(
        &self,
        request: Request<v1::SwitchoverRequest>,
    ) -> Answer<v1::SwitchoverResponse> {
        let (caller, request) = Caller::of(request)?;
        self.admit_change(&caller).await?;
        if let Some(from) = &request.from
            && request.to.is_none()
            && let status = self.controller.status().await
            && let Some(master) = status.master()
            && master.id != status.named(from).map_err(failure)?.id
        {
            return answer(v1::SwitchoverResponse { master: master.name.clone() });
        }
        let master = self.controller.switchover(caller.name(), request.to.as_deref()).await;
        answer(v1::SwitchoverResponse { master: master.map_err(failure)? })
    }

    async fn set_maintenance(
        &self,
        request: Request<v1::SetMaintenanceRequest>,
    ) -> Answer<v1::SetMaintenanceResponse> {
        let (caller, request) = Caller::of(request)?;
        self.until_current().await?;
        let node =
            self.controller.status().await.named(&request.node).map_err(failure)?.name.clone();
        self.submit(&caller, &request.request_id, Action::Maintenance { node, on: request.on })
            .await?;
        answer(v1::SetMaintenanceResponse {})
    }
}
