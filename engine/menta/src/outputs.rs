//! Output blocks. Each gives the raw value that the project wires to a field point.

use crate::{
    inputs::{GROUP, Terminal},
    system::status,
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::{clamp, lerp},
    time::from_secs,
    timer::Stopwatch,
};

pub(crate) const BLOCKS: &[BlockType] = &[Ao::TYPE, Do::TYPE, Dopu::TYPE];

words! { Binding { Physical = "physical", Snvt = "snvt", None = "none" } }

pins! {
    Module {
        input online: bool = true, "The I/O module answers: wire `DEVICE.online`.";
        state status: i64;
    }
}

impl Module {
    /// Only a physical output has a module to lose.
    fn is_lost(&self, io: &mut Io, is_physical: bool) -> bool {
        let is_lost = is_physical && !io.get(self.online);
        io.set(self.status, status::when(is_lost, status::MODULE_LOST));
        is_lost
    }
}

block! {
    /// Analog output.
    ///
    /// `physical` turns 0 to 100 % into volts. `snvt` passes the input on unscaled: in the first
    /// scan, when it has moved by more than `delta`, and every `period` if `send` is set.
    Ao("menta.AO", GROUP) {
        input in_: f64, "The demand.";
        set module: Module;
        param mode: Binding, "What the output is bound to.";
        param volt_0: f64, "The volts at 0 %.";
        param volt_100: f64 = 10, "The volts at 100 %, which may be the lower.";
        param init: f64, "The output while the module is lost, and in mode `none`.";
        param send: bool = true, "Sends every `period`, changed or not.";
        param delta: f64 = 0.5, "The change that is sent at once.";
        param period: Duration = 60s, "0 sends on a change only.";
        output out: f64, "The raw value.";
    }
    .chosen("A physical demand is limited to 0 to 100. The input `online`. The output in mode `none`.")
}

impl Block<Stopwatch> for Ao {
    fn scan(&self, io: &mut Io, since_sent: &mut Stopwatch) {
        since_sent.tick(io.dt());
        let mode = io.get(self.mode);
        let value = if self.module.is_lost(io, mode == Binding::Physical) || mode == Binding::None {
            io.get(self.init)
        } else if mode == Binding::Physical {
            let part = clamp(io.get(self.in_), 0.0, 100.0) / 100.0;
            lerp(io.get(self.volt_0), io.get(self.volt_100), part)
        } else {
            let (demand, sent, period) = (io.get(self.in_), io.get(self.out), io.get(self.period));
            let is_due = !since_sent.running
                || (demand - sent).abs() > io.get(self.delta)
                || (io.get(self.send) && !period.is_zero() && since_sent.reached(period));
            if is_due {
                since_sent.restart();
            }
            if is_due { demand } else { sent }
        };
        io.set(self.out, value);
    }
}

block! {
    /// Digital output.
    Do("menta.DO", GROUP) {
        input in_: bool, "The demand.";
        set module: Module;
        param mode: Binding, "What the output is bound to. Only `physical` heeds `online`.";
        param init: bool, "The output while the module is lost, and in mode `none`.";
        output out: bool, "The raw value.";
    }
    .chosen("The input `online`. The output in mode `none`. The field point decides when to send.")
}

impl Block for Do {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let mode = io.get(self.mode);
        let rests = self.module.is_lost(io, mode == Binding::Physical) || mode == Binding::None;
        let on = if rests { io.get(self.init) } else { io.get(self.in_) };
        io.set(self.out, on);
    }
}

block! {
    /// Pulse-length output, for one direction of a raise/lower actuator.
    ///
    /// Requests are saved up until they come to `min_pulse`. A `menta.PIDI` drives two of these, one
    /// through `menta.NEG`. `out` can only last whole scans: for shorter pulses, wire `width` to a
    /// device that times them itself.
    Dopu("menta.DOPU", GROUP) {
        input in_: f64, "The seconds of closure wanted in this scan, taken as 0 to one scan.";
        set module: Module;
        param mode: Terminal, "`none` gives no pulses.";
        param min_pulse: Duration = 500ms, "The shortest pulse.";
        param init: Duration, "The closure in each scan while the module is lost.";
        output width: f64, "The seconds to stay closed from the start of this scan.";
        output out: bool, "`width` is above 0.";
    }
    .chosen(
        "Requests below the minimum are carried over, though the manual says those above it. A pulse \
         longer than a scan runs on into the next."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Closure {
    saved: Duration,
    running: Duration,
}

impl Block<Closure> for Dopu {
    fn scan(&self, io: &mut Io, closure: &mut Closure) {
        let (dt, is_physical) = (io.dt(), io.get(self.mode) == Terminal::Physical);
        let width = if self.module.is_lost(io, is_physical) || !is_physical {
            *closure = Closure::default();
            if is_physical { io.get(self.init).min(dt) } else { Duration::ZERO }
        } else {
            closure.saved += from_secs(io.get(self.in_)).min(dt);
            if !closure.running.is_zero() || closure.saved >= io.get(self.min_pulse) {
                closure.running += std::mem::take(&mut closure.saved);
            }
            let width = closure.running.min(dt);
            closure.running -= width;
            width
        };
        io.set(self.width, width.as_secs_f64());
        io.set(self.out, !width.is_zero());
    }
}
