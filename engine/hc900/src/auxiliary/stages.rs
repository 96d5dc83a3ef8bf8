//! On/off stages that start and stop in a chain.

use super::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::timer::Debounce;

words! {
    pub(super) Service {
        PressureFlow = "pressure_flow", PumpDown = "pump_down", PumpUp = "pump_up", User = "user",
    }
}
words! { pub(super) Watched { First = "pv1", Second = "pv2" } }
words! { pub(super) Relation { Gt = "gt", Ge = "ge", Lt = "lt", Le = "le", Eq = "eq" } }

block! {
    /// Four on/off stages.
    ///
    /// | `kind` | On test | Off test |
    /// | --- | --- | --- |
    /// | `pressure_flow` | `pv1 > sp_on` | `pv2 > sp_off` |
    /// | `pump_down` | `pv1 > sp_on` | `pv1 < sp_off` |
    /// | `pump_up` | `pv1 < sp_on` | `pv1 > sp_off` |
    /// | `user` | `on_pv on_cmp sp_on` | `off_pv off_cmp sp_off` |
    ///
    /// An interlock only delays a change. A locked chain can start in one scan, but stops one stage a
    /// scan. To chain two blocks, wire the first's `intrlk_out` to the second's `intrlk_in`, and the
    /// second's `out1` to the first's `next_in`.
    pub(super) Stages("hc900.STG", GROUP) {
        input pv[2]: f64, "A measurement.";
        input en[4]: bool, "Off clears a stage, whatever its overrides and interlocks say.";
        input ovon[4]: bool, "Forces a stage on, while its tests go on working.";
        input ovoff[4]: bool, "Forces it off, and wins over `ovon`.";
        input intrlk_in: bool = true, "The stage before stage 1.";
        feedback next_in: bool, "The stage after stage 4. Its quality does not count.";
        param kind[4]: Service, "Which tests a stage uses.";
        param sp_on[4]: f64, "The limit of the on test.";
        param sp_off[4]: f64, "The limit of the off test.";
        param on_delay[4]: Duration [..=9999s], "For how long the on test must hold alone.";
        param off_delay[4]: Duration [..=9999s], "For how long the off test must hold.";
        param lock_prev[4]: bool, "The stage cannot turn on while the previous one is off.";
        param lock_next[4]: bool, "It cannot turn off while the next one is on.";
        param on_pv[4]: Watched, "What a user's on test looks at.";
        param off_pv[4]: Watched = "pv2", "What a user's off test looks at.";
        param on_cmp[4]: Relation, "How a user's on test compares.";
        param off_cmp[4]: Relation, "How a user's off test compares.";
        output out[4]: bool, "The stage is on, with the quality of its own inputs.";
        output intrlk_out: bool, "A copy of `out4`.";
    }
    .chosen("`next_in` is the way back of the vendor's two-way interlock wire. The off test wins when \
        both hold. Overrides bypass delays and interlocks.")
}

impl Stages {
    /// Whether the on test and the off test hold.
    fn tests(&self, io: &mut Io, stage: usize) -> [bool; 2] {
        use {Relation::*, Watched::*};
        let [on, off] = match io.get(self.kind.at(stage)) {
            Service::PressureFlow => [(First, Gt), (Second, Gt)],
            Service::PumpDown => [(First, Gt), (First, Lt)],
            Service::PumpUp => [(First, Lt), (First, Gt)],
            Service::User => [(self.on_pv, self.on_cmp), (self.off_pv, self.off_cmp)]
                .map(|(pv, relation)| (io.get(pv.at(stage)), io.get(relation.at(stage)))),
        };
        [(on, self.sp_on), (off, self.sp_off)].map(|((watched, relation), limit)| {
            let (x, limit) = (io.get(self.pv.at(watched as usize)), io.get(limit.at(stage)));
            match relation {
                Gt => x > limit,
                Ge => x >= limit,
                Lt => x < limit,
                Le => x <= limit,
                Eq => x == limit,
            }
        })
    }

    fn is_locked(&self, io: &mut Io, stage: usize, is_on: bool) -> bool {
        if is_on {
            let next = self.out.numbered(stage as i64 + 2);
            io.get(self.lock_next.at(stage))
                && next.map_or(io.peek(self.next_in), |next| io.peek(next))
        } else {
            io.get(self.lock_prev.at(stage))
                && !if stage == 0 { io.get(self.intrlk_in) } else { io.get(self.out.at(stage - 1)) }
        }
    }
}

impl Block<[Debounce; 4]> for Stages {
    fn scan(&self, io: &mut Io, latches: &mut [Debounce; 4]) {
        for ((stage, out), latch) in self.out.iter().enumerate().zip(latches) {
            io.forget();
            let [on, off] = self.tests(io, stage);
            let [enabled, forced_on, forced_off] =
                [self.en, self.ovon, self.ovoff].map(|pins| io.get(pins.at(stage)));
            if enabled {
                let (rise, fall) =
                    (io.get(self.on_delay.at(stage)), io.get(self.off_delay.at(stage)));
                latch.step((latch.on || on) && !off, rise, fall, io.dt());
            } else {
                latch.force(false);
            }
            let was_on = io.get(out);
            let follows = if self.is_locked(io, stage, was_on) { was_on } else { latch.on };
            io.set(out, enabled && !forced_off && (forced_on || follows));
        }
        io.copy(self.out.at(3), self.intrlk_out);
    }
}
