//! Starting, watching and stopping one device.

use super::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::{logic::Edge, timer::Stopwatch};

block! {
    /// Device control: starts and stops a pump or the like, and watches its feedback.
    ///
    /// In each scan the first transition that applies is taken, again and again, so a state with
    /// nothing to wait for is never seen. Only leaving FAILED or DISABLED ends the scan, in READY.
    ///
    /// | `sti` | State | Transitions, after `dis` to DISABLED (1 to 5) and `err` to FAILED (2 to 5) |
    /// | --- | --- | --- |
    /// | 1 | READY | `req`: PRESTART |
    /// | 2 | PRESTART | no `req`: READY; `on_delay` over: STARTING |
    /// | 3 | STARTING | no `req`: STOPPING; `fdbk`: RUNNING; no `fdbk` for `fdbk_delay`: FAILED |
    /// | 4 | RUNNING | no `req`: STOPPING; no `fdbk` for `fdbk_delay`: FAILED |
    /// | 5 | STOPPING | `req`: RUNNING; `off_delay` over: READY |
    /// | 6 | FAILED | no `err`, and `rst` rises or `auto_reset` applies: READY |
    /// | 7 | DISABLED | no `dis`: READY |
    pub(super) DeviceControl("hc900.DC", GROUP) {
        input req: bool, "The run request.";
        input fdbk: bool, "The device is running.";
        input err: bool, "The device reports a fault.";
        input rst: bool, "A rise ends a failure.";
        input dis: bool, "Takes the device out of service.";
        param auto_reset: bool, "A failure that `err` caused ends with it.";
        param on_delay: Duration [..=99999s], "From the request to the start.";
        param off_delay: Duration [..=99999s], "From its end to the stop.";
        param fdbk_delay: Duration [..=99999s], "For how long feedback may be missing; 0 is no check.";
        output out: bool, "Run: on in STARTING, RUNNING and STOPPING.";
        output rdy: bool, "In READY.";
        output pres: bool, "In PRESTART.";
        output strt: bool, "In STARTING.";
        output run: bool, "In RUNNING.";
        output stop: bool, "In STOPPING.";
        output fail: bool, "In FAILED.";
        output disabled: bool, "In DISABLED.";
        output sti: f64, "The state's number.";
    }
    .chosen("`out` is on in STARTING, as the manual's parameter table needs and its list of outputs \
        denies. `err` counts from PRESTART on. Also ours: the order of the transitions, and that a \
        `fdbk_delay` of 0 turns the check off.")
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    #[default]
    Ready,
    Prestart,
    Starting,
    Running,
    Stopping,
    Failed,
    Disabled,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Device {
    phase: Phase,
    in_phase: Stopwatch,
    without_feedback: Stopwatch,
    failed_by_err: bool,
    reset: Edge,
}

impl DeviceControl {
    fn transition(&self, io: &Io, device: &mut Device) -> Option<Phase> {
        use Phase::{Disabled, Failed, Prestart, Ready, Running, Starting, Stopping};
        let (request, feedback) = (io.peek(self.req), io.peek(self.fdbk));
        if feedback {
            device.without_feedback.clear();
        }
        device.without_feedback.running = !feedback;
        let patience = io.peek(self.fdbk_delay);
        let is_lost = !patience.is_zero() && device.without_feedback.reached(patience);
        Some(match device.phase {
            Failed | Disabled => return None,
            _ if io.peek(self.dis) => Disabled,
            Ready => request.then_some(Prestart)?,
            _ if io.peek(self.err) => Failed,
            Prestart if !request => Ready,
            Prestart if device.in_phase.reached(io.peek(self.on_delay)) => Starting,
            Starting | Running if !request => Stopping,
            Starting if feedback => Running,
            Starting | Running if is_lost => Failed,
            Stopping if request => Running,
            Stopping if device.in_phase.reached(io.peek(self.off_delay)) => Ready,
            _ => return None,
        })
    }
}

impl Block<Device> for DeviceControl {
    fn scan(&self, io: &mut Io, device: &mut Device) {
        [self.req, self.fdbk].into_iter().for_each(|pin| io.uses(pin));
        let (error, disable) = (io.get(self.err), io.get(self.dis));
        let is_reset = device.reset.rose(io.get(self.rst))
            || (io.get(self.auto_reset) && device.failed_by_err);
        device.in_phase.tick(io.dt());
        device.without_feedback.tick(io.dt());
        match device.phase {
            Phase::Failed if is_reset && !error => device.phase = Phase::Ready,
            Phase::Disabled if !disable => device.phase = Phase::Ready,
            // With the inputs as they stand no state leads back to itself, so this ends.
            _ => {
                while let Some(next) = self.transition(io, device) {
                    (device.phase, device.failed_by_err) = (next, error);
                    device.in_phase.restart();
                    device.without_feedback.clear();
                }
            }
        }
        let flags = [self.rdy, self.pres, self.strt, self.run, self.stop, self.fail, self.disabled];
        for (index, flag) in flags.into_iter().enumerate() {
            io.set(flag, index == device.phase as usize);
        }
        io.set(
            self.out,
            matches!(device.phase, Phase::Starting | Phase::Running | Phase::Stopping),
        );
        io.set(self.sti, f64::from(device.phase as u8 + 1));
    }
}
