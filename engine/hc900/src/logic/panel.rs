//! The operator's buttons and switches. A request is a write to an input.

use super::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{Edge, changed};

block! {
    /// Four push buttons.
    pub(super) PushButtons("hc900.PB", GROUP) {
        input key[4]: bool, "The operator's key.";
        output f[4]: bool, "On for the scan in which its key rises, with that key's quality.";
    }
    .chosen("A press gives one scan, however long the key is held.")
}

impl Block<[Edge; 4]> for PushButtons {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 4]) {
        for ((key, out), edge) in self.key.iter().zip(self.f.iter()).zip(edges) {
            io.set_with(out, edge.rose(io.peek(key)), io.quality(key));
        }
    }
}

block! {
    /// Four selector switches of four positions.
    ///
    /// Each starts at position 1, and moves when its request changes to exactly 1, 2, 3 or 4.
    pub(super) SelectorSwitches("hc900.FSS", GROUP) {
        input reset: bool, "A rise puts all four at 1, and drops that scan's requests.";
        input req_a: f64, "The position wanted for switch A.";
        input req_b: f64, "The same for B.";
        input req_c: f64, "The same for C.";
        input req_d: f64, "The same for D.";
        output a[4]: bool, "A is in this position.";
        output b[4]: bool, "B is in this position.";
        output c[4]: bool, "C is in this position.";
        output d[4]: bool, "D is in this position.";
    }
    .chosen("The request inputs stand for the operator's display. To repeat a request, write 0 first.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Selector {
    request: f64,
    /// From 0.
    position: usize,
}

impl Block<(Edge, [Selector; 4])> for SelectorSwitches {
    fn scan(&self, io: &mut Io, (reset, selectors): &mut (Edge, [Selector; 4])) {
        let reset = reset.rose(io.get(self.reset));
        let requests = [self.req_a, self.req_b, self.req_c, self.req_d].map(|pin| io.get(pin));
        let outputs = [self.a, self.b, self.c, self.d];
        for ((selector, request), outputs) in selectors.iter_mut().zip(requests).zip(outputs) {
            if changed(&mut selector.request, request) && [1.0, 2.0, 3.0, 4.0].contains(&request) {
                selector.position = request as usize - 1;
            }
            if reset {
                selector.position = 0;
            }
            for (position, pin) in outputs.iter().enumerate() {
                io.set(pin, position == selector.position);
            }
        }
    }
}

words! { pub(super) Request { None = "none", Off = "off", Hand = "hand", Auto = "auto" } }
words! { pub(super) Position { Off = "off", Hand = "hand", Auto = "auto" } }
words! { pub(super) Shown { Off = "off", Hand = "hand", Auto = "auto", Bypass = "bypass" } }
words! { pub(super) Source { Local = "local", Remote = "remote", Both = "both" } }

block! {
    /// Hand, off, auto switch.
    ///
    /// A request is made when its input changes. One that is not allowed then is dropped for good.
    pub(super) HandOffAuto("hc900.HOA", GROUP) {
        input reqi: bool, "The automatic run request.";
        input byps: bool, "Bypass: stops the device and drops requests.";
        input req_local: Request, "From the faceplate. It wins over a remote request in the same scan.";
        input req_remote: Request, "From a supervisory system.";
        param source: Source = "both", "Whose requests are allowed.";
        param initial: Position = "auto", "The position at a cold start.";
        output hand: bool, "In hand.";
        output auto: bool, "In auto.";
        output reqo: bool, "Run: on in hand, and `reqi` in auto.";
        output state: Shown, "The position, or `bypass`.";
    }
    .chosen("The requests and `state` stand for the faceplate and the serial link. The feedback tab \
        only picks a text to display, and is left out.")
}

impl Block<(Position, [Request; 2])> for HandOffAuto {
    fn scan(&self, io: &mut Io, (position, previous): &mut (Position, [Request; 2])) {
        if io.first() {
            *position = io.get(self.initial);
        }
        let (bypass, source) = (io.get(self.byps), io.get(self.source));
        let callers = [(self.req_remote, Source::Remote), (self.req_local, Source::Local)];
        for ((pin, caller), previous) in callers.into_iter().zip(previous) {
            let is_allowed = !bypass && (source == caller || source == Source::Both);
            if changed(previous, io.get(pin)) && is_allowed {
                *position = match previous {
                    Request::None => *position,
                    Request::Off => Position::Off,
                    Request::Hand => Position::Hand,
                    Request::Auto => Position::Auto,
                };
            }
        }
        let shown = match position {
            _ if bypass => Shown::Bypass,
            Position::Off => Shown::Off,
            Position::Hand => Shown::Hand,
            Position::Auto => Shown::Auto,
        };
        let run = shown == Shown::Hand || (shown == Shown::Auto && io.get(self.reqi));
        io.set(self.hand, shown == Shown::Hand);
        io.set(self.auto, shown == Shown::Auto);
        io.set(self.reqo, run);
        io.set(self.state, shown);
    }
}
