//! Blocks that command a programmer or scheduler, or show more of it.

use super::{
    GROUP,
    runner::{State, request},
};
use crate::requests::{Held, pin_of, usable};
use bumpless_engine::prelude::*;
use bumpless_kernels::{logic::changed, number::bit};

const PROGRAMMER: &str = "hc900.SPP";
const SCHEDULER: &str = "hc900.SPS";

const WITH_A_SCHEDULER: &str = "target = \"zones\"\n[blocks.zones]\ntype = \"hc900.SPS\"\n\
    segments = [{ time = \"2s\", aux1 = 5, events = \"01\" }]";

block! {
    /// The events of a program's current segment.
    pub(super) Events("hc900.SPEV", GROUP) {
        param target: String, "An SPP or SPS.";
        output e[16]: bool, "An event. All are off in READY, and STOP keeps the last segment's.";
        link events: i64;
    }
    .example(WITH_A_SCHEDULER)
    .chosen("`target` replaces the vendor's PGM, SEG and STA inputs.")
}

impl Block for Events {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        for (place, pin) in self.e.iter().enumerate() {
            io.set_good(pin, bit(io.peek(self.events), place));
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, &[PROGRAMMER, SCHEDULER]);
        setup.read(self.events, &pin_of(target, "events"));
    }
}

block! {
    /// Keeps two programmers in the same state.
    ///
    /// Its inputs command both. When one changes to READY, HOLD or RUN by any other means, the other is
    /// asked to follow; if both change, the first of those states prevails. GHOLD is never passed on.
    pub(super) Synchroniser("hc900.SYNC", GROUP) {
        input rst: bool, "A rise resets both.";
        input hld: bool, "A rise holds both.";
        input run: bool, "A rise runs both.";
        input adv: bool, "A rise advances both.";
        param target: String, "One SPP.";
        param target2: String, "The other.";
        link base[2]: State;
        target post[2]: i64;
    }
    .example("target = \"left\"\ntarget2 = \"right\"\n\
        [blocks.left]\ntype = \"hc900.SPP\"\nsegments = [{ time = \"2s\" }, { time = \"1s\" }]\n\
        [blocks.right]\ntype = \"hc900.SPP\"\nsegments = [{ time = \"1s\" }, { time = \"2s\" }]")
    .chosen("The inputs act on edges. STOP, and an advance or jog given to one programmer, are not passed on.")
}

impl Block<(Held, [State; 2])> for Synchroniser {
    fn scan(&self, io: &mut Io, (inputs, seen): &mut (Held, [State; 2])) {
        // The four requests are neighbouring bits, from reset up.
        let mut requests =
            [inputs.rises(io, [self.rst, self.hld, self.run, self.adv]) * request::RESET; 2];
        let states = [0, 1].map(|side| io.peek(self.base.at(side)));
        let moved = [0, 1].map(|side| changed(&mut seen[side], states[side]));
        let leader = (0..2).filter(|side| moved[*side]).min_by_key(|side| states[*side]);
        if let Some(leader) = leader.filter(|_| states[0] != states[1]) {
            requests[1 - leader] |= match states[leader] {
                State::Ready => request::RESET,
                State::Hold => request::HOLD,
                State::Run => request::RUN,
                State::Ghold | State::Stop => 0,
            };
        }
        for (post, requests) in
            self.post.iter().zip(requests).filter(|(_, requests)| *requests != 0)
        {
            io.send(post, requests);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        for (side, pin) in [self.target, self.target2].into_iter().enumerate() {
            let target = setup.partner(pin, &[PROGRAMMER]);
            setup.read(self.base.at(side), &pin_of(target, "base"));
            setup.post(self.post.at(side), &pin_of(target, "posted_strq"));
        }
    }
}

block! {
    /// A scheduler's auxiliary setpoints, which step from segment to segment.
    pub(super) AuxiliarySetpoints("hc900.SPSA", GROUP) {
        input apv[8]: f64, "For display only.";
        param target: String, "An SPS.";
        output aux[8]: f64, "The current segment's value.";
        link source[8]: f64;
    }
    .example(WITH_A_SCHEDULER)
    .chosen("They are 0 in READY. `target` replaces the vendor's PGM, SEG and STA inputs.")
}

impl Block for AuxiliarySetpoints {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        for (source, aux) in self.source.iter().zip(self.aux.iter()) {
            io.set_good(aux, io.peek(source));
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, &[SCHEDULER]);
        for (number, source) in (1..).zip(self.source.iter()) {
            setup.read(source, &pin_of(target, &format!("aux{number}")));
        }
    }
}

block! {
    /// State switch: turns inputs into requests for a scheduler's `strq`.
    pub(super) StateSwitch("hc900.STSW", GROUP) {
        input jog: bool, "A rise jogs (1).";
        input ghold: bool, "Stops the clock while on (2).";
        input reset: bool, "A rise resets (4).";
        input hold: bool, "A rise holds (8).";
        input run: bool, "A rise runs (16).";
        input adv: bool, "A rise advances (32).";
        param target: String, "An SPS to send them to, in place of a wire.";
        output strq: i64, "The sum of this scan's requests.";
        target post: i64;
    }
    .example(WITH_A_SCHEDULER)
    .chosen("`hold` is missing from the manual's list of inputs, although its code is given.")
}

impl Block<Held> for StateSwitch {
    fn scan(&self, io: &mut Io, inputs: &mut Held) {
        let pins = [self.jog, self.ghold, self.reset, self.hold, self.run, self.adv];
        let edges = inputs.rises(io, pins) & !request::GHOLD;
        io.set_good(self.strq, edges | inputs.0 & request::GHOLD);
        if edges != 0 {
            io.send(self.post, edges);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, &[SCHEDULER]);
        setup.post(self.post, &pin_of(target, "posted_strq"));
    }
}

block! {
    /// State flags. The test is equality, so a sum of codes turns none on.
    pub(super) StateFlags("hc900.STFL", GROUP) {
        input stfl: i64, "A scheduler's `stfl`. While it is bad the flags stay.";
        output ghold: bool, "It is 1.";
        output ready: bool, "It is 2.";
        output hold: bool, "It is 4.";
        output run: bool, "It is 8.";
        output stop: bool, "It is 16.";
    }
}

impl Block for StateFlags {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(code) = usable(io, self.stfl) else { return };
        for (place, flag) in
            [self.ghold, self.ready, self.hold, self.run, self.stop].into_iter().enumerate()
        {
            io.set_good(flag, code == 1 << place);
        }
    }
}
