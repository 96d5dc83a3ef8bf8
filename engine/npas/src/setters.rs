//! Ratio setters and velocity limiters.

use crate::shared::{Balance, Measurement, Mode, Setpoint};
use bumpless_engine::prelude::*;
use bumpless_kernels::rate::slew;

pub(crate) const GROUP: &str = "Setters and limiters";

pub(crate) const BLOCKS: &[BlockType] = &[
    Ratio::TYPE,
    Ratio::TYPE
        .alias(
            "npas.RATIO_RT",
            GROUP,
            "Ratio setter with ratio tracking.\n\n\
            As `npas.RATIO`, but while it is not automatic `sv` is the ratio that would give `mv`, \
            whatever is entered, unless `in` is bad or `kr * pv` is 0.",
        )
        .defaults(&[("sv_follows", "true")]),
    VelocityLimiter::TYPE,
    VelocityLimiter::TYPE
        .alias(
            "npas.VELLIM_PB",
            GROUP,
            "Velocity limiter with push-back.\n\n\
            As `npas.VELLIM`, but while it is not automatic `sv` follows `mv`, whatever is entered.",
        )
        .defaults(&[("sv_follows", "true")]),
];

block! {
    /// Ratio setter.
    ///
    /// It needs `in`, the leading flow. `sv` is the ratio, and the law is `kr * sv * pv + bias`.
    Ratio("npas.RATIO", GROUP) {
        set measurement: Measurement;
        set setpoint: Setpoint;
        set mode: Mode;
        set balance: Balance;
        param kr: f64 = 1, "The ratio's gain.";
        param bias: f64, "Added to the product.";
        param sv_follows: bool;
    }
    .hide(&["sv_follows"])
    .chosen(modelled!())
}

impl Block for Ratio {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (lead, bias) = (io.get(self.kr) * self.measurement.read(io), io.get(self.bias));
        let lacks = self.measurement.is_bad(io);
        let (turn, ratio) = self.setpoint.select(io, &self.mode, lacks);
        let law = self.balance.apply(io, turn, ratio * lead + bias);
        let mv = self.mode.drive(io, turn, law);
        if io.get(self.sv_follows) && !turn.is_automatic() && !lacks && lead != 0.0 {
            self.setpoint.put(io, turn, (mv - bias) / lead);
        }
    }

    fn check(&self, check: &mut Check) {
        self.setpoint.check(check, &self.mode);
    }
}

block! {
    /// Velocity limiter.
    ///
    /// The law moves `mv` toward `sv` at a limited rate.
    VelocityLimiter("npas.VELLIM", GROUP) {
        set setpoint: Setpoint;
        set mode: Mode;
        input bypass: bool, "Makes the law `sv` itself.";
        param dmvp: f64 = 1 [0..], "The most that `mv` rises in a second.";
        param dmvm: f64 = 1 [0..], "The most that it falls.";
        param sv_follows: bool;
        output limited: bool, "It is automatic, and the law falls short of `sv`. Always good.";
    }
    .hide(&["sv_follows"])
    .chosen(modelled!())
}

impl Block for VelocityLimiter {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (turn, sv) = self.setpoint.select(io, &self.mode, false);
        let [up, down] = [self.dmvp, self.dmvm].map(|rate| io.get(rate) * io.dt_s());
        let law = if io.peek(self.bypass) { sv } else { slew(turn.previous, sv, up, down) };
        let mv = self.mode.drive(io, turn, law);
        io.set_good(self.limited, turn.is_automatic() && law != sv);
        if io.get(self.sv_follows) && !turn.is_automatic() {
            self.setpoint.put(io, turn, mv);
        }
    }

    fn check(&self, check: &mut Check) {
        self.setpoint.check(check, &self.mode);
    }
}
