//! Stations at which an operator sets an output.

use crate::shared::{Balance, Measurement, Mode, ReadBack};
use bumpless_engine::prelude::*;

const GROUP: &str = "Manual loaders";

pub(crate) const BLOCKS: &[BlockType] = &[Loader::TYPE, IndicatingLoader::TYPE, Station::TYPE];

block! {
    /// Manual loader.
    ///
    /// It has no automatic mode: whatever is asked for counts as `man`.
    Loader("npas.MLD", GROUP) {
        set mode: Mode;
    }
    .chosen(modelled!())
}

impl Block for Loader {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.mode.select_manual(io);
    }
}

block! {
    /// Manual loader with an indicator.
    ///
    /// As `npas.MLD`. The measurement is shown and alarmed, and has no effect on `mv`.
    IndicatingLoader("npas.MLD_BT", GROUP) {
        set measurement: Measurement;
        set mode: Mode;
    }
    .chosen(modelled!("It follows the manual's description, MLD-PVI, though its name suggests bias tracking."))
}

impl Block for IndicatingLoader {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.measurement.read(io);
        self.mode.select_manual(io);
    }
}

block! {
    /// Auto/manual station.
    ///
    /// The law is `gain * set + bias`.
    Station("npas.MLD_PB", GROUP) {
        input set: f64, "From the controller upstream. The block needs it.";
        param gain: f64 = 1, "Multiplies it.";
        param bias: f64, "Added to the product.";
        set mode: Mode;
        set balance: Balance;
        set read_back: ReadBack;
    }
    .chosen(modelled!("It follows the manual's description, MLD-SW, though its name suggests push-back."))
}

impl Block for Station {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (set, gain, bias) = (io.peek(self.set), io.get(self.gain), io.get(self.bias));
        let turn = self.mode.select(io, io.is_bad(self.set));
        let law = self.balance.apply(io, turn, gain * set + bias);
        let mv = self.mode.drive(io, turn, law);
        let matching = if gain == 0.0 { set } else { (mv - bias) / gain };
        self.read_back.tell(io, matching, !turn.is_automatic());
    }

    fn check(&self, check: &mut Check) {
        self.mode.check(check);
    }
}
