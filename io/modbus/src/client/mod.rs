//! The driver: a task for each device, and the scan thread's view of them.

mod gateway;
mod line;
mod probe;
mod registers;
mod session;
mod wire;

pub(crate) use line::Unit;
pub use registers::RegisterClient;

use crate::{
    Endpoint, Plan,
    plan::{Device, Placed},
};
use bumpless_io::{Driver, Fault, Permit};
use bumpless_signal::{Sample, Scalar};
use line::Line;
use session::{Session, SharedLine, now};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};
use tokio::{runtime::Handle, task::JoinSet};

/// Polls and writes every Modbus device of a plan, for one spell as master.
pub struct Client {
    runtime: Handle,
    permit: Permit,
    dropped: Arc<AtomicBool>,
    devices: Vec<(Placed, Arc<Session>)>,
    tasks: JoinSet<()>,
}

impl Client {
    /// Connects at once. A device with outputs is first written, when `write` brings an image.
    pub fn start(runtime: &Handle, plan: &Plan, permit: Permit) -> Self {
        // Aborting a task takes a moment, in which it must not write.
        let dropped = Arc::new(AtomicBool::new(false));
        let permit = Permit::new(permit.term(), {
            let dropped = dropped.clone();
            move || !dropped.load(Ordering::Acquire) && permit.holds()
        });
        let (devices, tasks) = (Vec::new(), JoinSet::new());
        let mut client = Self { runtime: runtime.clone(), permit, dropped, devices, tasks };
        client.replan(plan);
        client
    }

    /// Online change: from now on, images are indexed as in `plan`. An unchanged device notices
    /// nothing, and one that still has the same address keeps its connection.
    pub fn replan(&mut self, plan: &Plan) {
        while self.tasks.try_join_next().is_some() {}
        let old = std::mem::take(&mut self.devices);
        let is_kept = |session: &Session| plan.devices.iter().any(|p| p.device == session.device);
        old.iter().filter(|(_, session)| !is_kept(session)).for_each(|(_, old)| old.retire());
        for placed in &plan.devices {
            let session = match old.iter().find(|(old, _)| old.device == placed.device) {
                Some((_, session)) => session.clone(),
                None => self.launch(&placed.device, &old),
            };
            self.devices.push((placed.clone(), session));
        }
        let sessions = || self.devices.iter().map(|(_, session)| session);
        for session in sessions().filter(|s| s.device.has_neighbours && !s.device.shares_line) {
            let here =
                sessions().filter(|other| other.device.routes[0] == session.device.routes[0]);
            *session.neighbours.lock() = here.map(Arc::downgrade).collect();
        }
    }

    /// The devices that have stopped answering.
    pub fn lost_devices(&self) -> Vec<String> {
        let lost = self.devices.iter().filter(|(_, session)| session.planner.lock().is_lost());
        lost.map(|(placed, _)| placed.device.name.clone()).collect()
    }

    fn launch(&mut self, device: &Arc<Device>, old: &[(Placed, Arc<Session>)]) -> Arc<Session> {
        let lines = device.routes.iter().map(|route| {
            let mut sessions = self.devices.iter().chain(old).map(|(_, session)| session);
            sessions
                .find_map(|session| line_of(session, device, route))
                .unwrap_or_else(|| Arc::new(Line::new(route.clone(), self.permit.clone()).into()))
        });
        let session = Arc::new(Session::new(device.clone(), lines.collect()));
        self.tasks.spawn_on(session.clone().run(self.permit.clone()), &self.runtime);
        session
    }
}

/// The line of `session` that `device` is to use for `route`, if it has one.
fn line_of(session: &Session, device: &Device, route: &Endpoint) -> Option<SharedLine> {
    let other = &session.device;
    let may_use = match (other.shares_line, device.shares_line) {
        (true, true) => true,
        (false, false) => other.name == device.name,
        _ => false,
    };
    let position = other.routes.iter().position(|other| may_use && other == route)?;
    Some(session.line(position))
}

impl Driver for Client {
    fn read(&mut self, image: &mut [Sample]) {
        for (placed, session) in &self.devices {
            let mut planner = session.planner.lock();
            for (point, index) in placed.inputs.iter().enumerate() {
                if let Some(sample) = image.get_mut(*index) {
                    planner.update_input(point, sample);
                }
            }
            for (status, index) in &placed.status {
                if let Some(sample) = image.get_mut(*index) {
                    planner.update_status(*status, sample);
                }
            }
        }
    }

    fn write(&mut self, image: &[Sample]) {
        let (now, missing) = (now(), Sample::bad(Scalar::Int(0)));
        for (placed, session) in &self.devices {
            let samples =
                placed.outputs.iter().map(|i| *i.and_then(|i| image.get(i)).unwrap_or(&missing));
            if session.planner.lock().take_outputs(samples, now) {
                session.wake.notify_one();
            }
        }
    }

    fn faults(&self) -> Option<Vec<Fault>> {
        let (now, mut faults) = (now(), Vec::new());
        for (_, session) in &self.devices {
            faults.extend(session.planner.lock().faults(now)?);
        }
        Some(faults)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.dropped.store(true, Ordering::Release);
    }
}
