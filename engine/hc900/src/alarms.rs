//! The analog alarm, and the alarm group that brings signals to the operator.

use crate::requests::Held;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{OnThreshold, above},
    number::bit,
    timer::OnDelay,
};

const GROUP: &str = "Alarms";

pub(crate) const BLOCKS: &[BlockType] = &[AnalogAlarm::TYPE, AlarmGroup::TYPE];

words! {
    Test {
        PvAboveSp = "pv_gt_sp", PvAboveCv = "pv_gt_cv", PvBelowSp = "pv_lt_sp", PvBelowCv = "pv_lt_cv",
        DevHigh = "dev_high", DevLow = "dev_low", DevBand = "dev_band",
    }
}

block! {
    /// Analog alarm.
    ///
    /// The deviations compare `pv - cv` (high), `cv - pv` (low) or its magnitude (band) with the
    /// setpoint. To reach the alarm list, wire `out` to an `hc900.ALMGR`.
    AnalogAlarm("hc900.ALM", GROUP) {
        input pv: f64, "The measurement.";
        input cv: f64, "The value to compare it with.";
        input rsp: f64, "The remote setpoint.";
        input disable: bool, "Clears the condition, its timer and the latch.";
        input ack: bool, "A rise clears the latch.";
        param alarm_type: Test, "The condition.";
        param lsp: f64, "The local setpoint.";
        param use_rsp: bool, "Use `rsp` instead.";
        param hysteresis: f64 [0..=99999.9], "How far back inside its limit the condition lasts.";
        param on_delay: Duration [..=240s], "For how long it must last.";
        param latch: bool, "The alarm also stays until acknowledged.";
        param invert: bool, "Negates the output.";
        output out: bool, "The alarm, with the worst quality of the analog inputs in use.";
    }
    .chosen("The vendor acknowledges through an alarm group; here the group's `ack` signal is wired to \
        this `ack` too. A bad input in use freezes the condition.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Watch {
    /// Runs while the condition holds.
    condition: OnDelay,
    active: bool,
    latched: bool,
    disable: Held,
    acknowledge: Held,
}

impl AnalogAlarm {
    /// A value and the limit that it must not exceed.
    fn comparison(&self, io: &mut Io) -> (f64, f64) {
        let setpoint =
            |io: &mut Io| if io.get(self.use_rsp) { io.get(self.rsp) } else { io.get(self.lsp) };
        let pv = io.get(self.pv);
        match io.get(self.alarm_type) {
            Test::PvAboveSp => (pv, setpoint(io)),
            Test::PvAboveCv => (pv, io.get(self.cv)),
            Test::PvBelowSp => (-pv, -setpoint(io)),
            Test::PvBelowCv => (-pv, -io.get(self.cv)),
            Test::DevHigh => (pv - io.get(self.cv), setpoint(io)),
            Test::DevLow => (io.get(self.cv) - pv, setpoint(io)),
            Test::DevBand => ((pv - io.get(self.cv)).abs(), setpoint(io)),
        }
    }
}

impl Block<Watch> for AnalogAlarm {
    fn scan(&self, io: &mut Io, watch: &mut Watch) {
        let ((x, limit), was) = (self.comparison(io), watch.condition.running());
        let holds = match io.used() {
            Quality::Bad => was,
            _ => above(was, x, limit, limit - io.get(self.hysteresis), OnThreshold::Holds),
        };
        let is_enabled = !watch.disable.level(io, self.disable);
        let active = watch.condition.step(holds && is_enabled, io.get(self.on_delay), io.dt());
        let is_new = !std::mem::replace(&mut watch.active, active) && active;
        let is_kept = !watch.acknowledge.rose(io, self.ack) && watch.latched;
        watch.latched = (is_new || is_kept) && is_enabled && io.get(self.latch);
        io.set(self.out, (active || watch.latched) != io.peek(self.invert));
    }
}

block! {
    /// Alarm group of twelve signals.
    ///
    /// Each member is also an alarm named `BLOCK.inN` in the cluster's alarm list. Acknowledging the last
    /// of them there acts as `ack` does. `ack` does not acknowledge them in the list, which records who did.
    AlarmGroup("hc900.ALMGR", GROUP) {
        input in_[12]: bool, "A member. Bad counts as unchanged.";
        input ack: bool, "A rise acknowledges the members that rose before it.";
        param message[12]: String [..=200], "What the alarm list shows for a member.";
        param priority: i64 = 2 [0..=9], "1 is the most urgent; 0 stays out of the alarm list.";
        output activ: bool, "Some member is on.";
        output unack: bool, "Some member has risen since the last acknowledgement.";
        link unacknowledged_in_list: i64;
    }
    .chosen("Members are wired rather than picked by tag, and `ack` acts on its edge, so that a stuck \
        button hides nothing. `message` and `priority` stand for the settings of the vendor's tags.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Members {
    on: Held,
    acknowledge: Held,
    /// How many of them await an acknowledgement in the alarm list.
    listed: Held,
}

impl Block<Members> for AlarmGroup {
    fn scan(&self, io: &mut Io, members: &mut Members) {
        let before = members.on.0;
        let rose = members.on.rises(io, self.in_.iter());
        let priority = io.get(self.priority) as u8;
        for member in (0..self.in_.len()).filter(|member| bit(before ^ members.on.0, *member)) {
            let active = bit(rose, member);
            if priority > 0 || !active {
                io.alarm(
                    &format!("in{}", member + 1),
                    active,
                    priority,
                    io.peek(self.message.at(member)),
                );
            }
        }
        let list_is_done =
            members.listed.changed(io, self.unacknowledged_in_list) && !members.listed.is_on();
        let is_acknowledged = members.acknowledge.rose(io, self.ack) || list_is_done;
        io.set_good(self.activ, members.on.is_on());
        io.set_good(self.unack, rose != 0 || (io.peek(self.unack) && !is_acknowledged));
    }

    fn setup(&self, setup: &mut Setup) {
        setup.status(
            self.unacknowledged_in_list,
            &format!("system.alarms_unacknowledged.{}", setup.name()),
        );
    }
}
