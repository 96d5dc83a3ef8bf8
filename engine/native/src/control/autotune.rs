//! Relay autotuning of a `pid`.

use super::{Action, GROUP, pid::Mode};
use crate::button::Button;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    autotune::{self, Cycle, RelayTest},
    number::Extremes,
    time::from_secs_rounded,
};

words! {
    pub(crate) Rule {
        GentlePi = "gentle_pi", GentlePid = "gentle_pid", FastPi = "fast_pi", FastPid = "fast_pid",
    }
}

words! {
    pub(crate) Status { Idle = "idle", Testing = "testing", Done = "done", Failed = "failed" }
}

words! {
    pub(crate) Failure {
        None = "none", NotAuto = "not_auto", NoRoom = "no_room", Stopped = "stopped",
        Deviation = "deviation", Timeout = "timeout", Unsteady = "unsteady",
    }
}

/// The test gives up after this many cycles.
const MOST_CYCLES: u32 = 12;

block! {
    /// Finds the tuning of a `pid` by a relay test.
    ///
    /// Start it with the loop in `auto` and at rest. It switches the output between two levels
    /// around the present one, so that `pv` swings around the setpoint, until two cycles in a row
    /// agree within a tenth. Then, or if the test fails, the loop carries on from its old output. The
    /// `gentle` rules are those of Tyreus and Luyben, the `fast` ones those of Ziegler and Nichols.
    pub(crate) Autotune("autotune", GROUP) {
        input start: bool, "Begins the test.";
        input stop: bool, "Ends it.";
        input accept: bool, "Writes the result to the loop, which does not bump.";
        param target: String, "The `pid`. Its `kp`, `ti` and `td` must not be wired.";
        param step: f64 = 10 [>0], "The swing to each side, or as much as both output limits allow.";
        param noise: f64 = 0.1 [0..], "How far past the setpoint `pv` must be to switch the output.";
        param max_deviation: f64 = 1e30 [>0], "The test fails if `pv` gets this far from the setpoint.";
        param timeout: Duration = 4h [>0s], "It fails if it takes this long.";
        param rule: Rule, "How the result is worked out.";
        param auto_accept: bool, "Writes the result as soon as it is known.";
        output status: Status, "Where it stands.";
        output failure: Failure, "Why it failed: `no_room` is an output at its limit.";
        output kp: f64, "The gain found.";
        output ti: f64, "The integral time found, in seconds.";
        output td: f64, "The derivative time found, in seconds.";
        output ultimate_gain: f64, "The gain at which the loop would oscillate.";
        output ultimate_period: f64, "The period of that oscillation, in seconds.";
        link pv: f64;
        link wsp: f64;
        link out: f64;
        link out_lo: f64;
        link out_hi: f64;
        link mode: Mode;
        link action: Action;
        target under_test: bool;
        target test_level: f64;
        target tuning[3]: f64;
    }
    .example("target = \"tic\"\n\n[blocks.tic]\ntype = \"pid\"\nman_out = 50")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    buttons: [Button; 3],
    relay: RelayTest,
    last_cycle: Option<Cycle>,
    setpoint: f64,
    centre: f64,
    swing: f64,
    /// Whether the loop has been told that it is under test.
    holds_loop: bool,
}

impl Block<State> for Autotune {
    fn setup(&self, setup: &mut Setup) {
        if setup.get(self.target).is_empty() {
            setup.refuse(self.target, "must name a pid");
        }
        let Some(pid) = setup.partner(self.target, &["pid"]) else { return };
        let pin = |name: &str| format!("{pid}.{name}");
        let reals = [self.pv, self.wsp, self.out, self.out_lo, self.out_hi];
        for (link, name) in reals.into_iter().zip(["pv", "wsp", "out", "out_lo", "out_hi"]) {
            setup.read(link, &pin(name));
        }
        setup.read(self.mode, &pin("mode"));
        setup.read(self.action, &pin("action"));
        setup.drive(self.under_test, &pin("under_test"));
        setup.drive(self.test_level, &pin("test_level"));
        for (target, name) in self.tuning.iter().zip(["kp", "ti", "td"]) {
            setup.write(target, &pin(name));
        }
    }

    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let mut pins = [self.start, self.stop, self.accept].into_iter();
        let [start, stop, mut accept] = (state.buttons.each_mut())
            .map(|button| pins.next().is_some_and(|pin| button.pressed(io, pin)));
        let was_testing = io.peek(self.status) == Status::Testing;
        if was_testing || start {
            let outcome = match was_testing {
                _ if stop => Err(Failure::Stopped),
                true => self.go_on(io, state),
                false => self.begin(io, state).and_then(|()| self.go_on(io, state)),
            };
            io.set(self.status, outcome.unwrap_or(Status::Failed));
            io.set(self.failure, outcome.err().unwrap_or_default());
            accept |= io.get(self.auto_accept);
        }

        // The loop is held for one more scan at its old output, from which it then carries on.
        let testing = io.peek(self.status) == Status::Testing;
        let hold = testing || was_testing;
        if std::mem::replace(&mut state.holds_loop, hold) || hold || io.first() {
            let swing = if state.relay.high { state.swing } else { -state.swing };
            io.send(self.test_level, state.centre + if testing { swing } else { 0.0 });
            io.send(self.under_test, hold);
        }
        if accept && io.peek(self.status) == Status::Done {
            let found = [self.kp, self.ti, self.td].map(|pin| io.peek(pin));
            io.send_all(&[0, 1, 2].map(|index| (self.tuning.at(index), found[index])));
            io.journal(&format!(
                "tuned to kp {:.4}, ti {} s, td {} s",
                found[0], found[1], found[2]
            ));
        }
    }
}

impl Autotune {
    fn begin(&self, io: &Io, state: &mut State) -> Result<(), Failure> {
        let centre = io.peek(self.out);
        let room = (centre - io.peek(self.out_lo)).lesser(io.peek(self.out_hi) - centre);
        if io.peek(self.mode) != Mode::Auto {
            return Err(Failure::NotAuto);
        }
        if room < io.peek(self.step) / 10.0 {
            return Err(Failure::NoRoom);
        }
        (state.relay, state.last_cycle) = Default::default();
        (state.setpoint, state.centre) = (io.peek(self.wsp), centre);
        state.swing = io.peek(self.step).lesser(room);
        Ok(())
    }

    fn go_on(&self, io: &mut Io, state: &mut State) -> Result<Status, Failure> {
        let error = io.peek(self.action).sign() * (state.setpoint - io.peek(self.pv));
        if !matches!(io.peek(self.mode), Mode::Auto | Mode::Tuning) {
            return Err(Failure::NotAuto);
        }
        if error.abs() >= io.get(self.max_deviation) {
            return Err(Failure::Deviation);
        }
        if let Some(cycle) = state.relay.step(error, io.get(self.noise), io.dt())
            && state.last_cycle.replace(cycle).is_some_and(|last| agree(last, cycle))
        {
            self.publish(io, cycle, state.swing);
            return Ok(Status::Done);
        }
        if state.relay.rises > MOST_CYCLES {
            return Err(Failure::Unsteady);
        }
        if state.relay.elapsed() >= io.get(self.timeout) {
            return Err(Failure::Timeout);
        }
        Ok(Status::Testing)
    }

    fn publish(&self, io: &mut Io, cycle: Cycle, swing: f64) {
        let rule = match io.get(self.rule) {
            Rule::GentlePi => autotune::Rule::TYREUS_LUYBEN_PI,
            Rule::GentlePid => autotune::Rule::TYREUS_LUYBEN_PID,
            Rule::FastPi => autotune::Rule::ZIEGLER_NICHOLS_PI,
            Rule::FastPid => autotune::Rule::ZIEGLER_NICHOLS_PID,
        };
        let (gain, ti_s, td_s) = rule.apply(&cycle, swing);
        let tidy =
            |time_s| from_secs_rounded(time_s, Duration::from_millis(1)).as_millis() as f64 / 1e3;
        io.set(self.kp, gain);
        io.set(self.ti, tidy(ti_s));
        io.set(self.td, tidy(td_s));
        io.set(self.ultimate_gain, cycle.ultimate_gain(swing));
        io.set(self.ultimate_period, cycle.period.as_secs_f64());
    }
}

fn agree(a: Cycle, b: Cycle) -> bool {
    a.period.abs_diff(b.period) <= b.period / 10
        && (a.amplitude - b.amplitude).abs() <= b.amplitude / 10.0
}
