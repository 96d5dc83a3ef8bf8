//! Test probes, which join a plant model to the I/O blocks of an unchanged application. A live
//! controller refuses them.

use bumpless_engine::prelude::*;

const GROUP: &str = "Test probes";
const NAMED: &str = "`target` names the partner, which the vendor finds by an equal name.";
const NEXT_SCAN: &str = "`target` names the partner. The value reaches it in the next scan, and \
                         in the first it shows its `init`.";

pub(crate) const BLOCKS: &[BlockType] = &[
    DrivesAnalog::TYPE.chosen(NEXT_SCAN),
    DrivesDigital::TYPE.chosen(NEXT_SCAN),
    ReadsAnalog::TYPE.chosen(NAMED),
    ReadsDigital::TYPE.chosen(NAMED),
];

fn partner<'a>(setup: &mut Setup<'a>, target: Param<String>, types: &[&str]) -> Option<&'a str> {
    if setup.get(target).is_empty() {
        setup.refuse(target, format!("must name a {}", types.join(" or ")));
    }
    setup.partner(target, types)
}

macro_rules! drivers {
    ($($(#[doc = $doc:literal])+ $name:ident $type:literal: $kind:ty, $types:expr, $example:literal;)+) => {$(
        block! {
            $(#[doc = $doc])+
            $name($type, GROUP) {
                input in_: $kind, "What the model gives.";
                param target: String, "The input block.";
                target probe: $kind;
            }
            .simulation_only()
            .example(concat!("target = \"sensor\"\n[blocks.sensor]\ntype = \"", $example, "\""))
        }

        impl Block for $name {
            const LATE: bool = true;

            fn setup(&self, setup: &mut Setup) {
                if let Some(name) = partner(setup, self.target, &$types) {
                    setup.drive(self.probe, &format!("{name}.probe"));
                }
            }

            fn scan(&self, _: &mut Io, _: &mut ()) {}

            fn latch(&self, io: &mut Io, _: &mut ()) {
                let value = io.get(self.in_);
                io.send(self.probe, value);
            }
        }
    )+};
}

drivers! {
    /// Sets the output of a `menta.AI`, in engineering units.
    ///
    /// That block's mode, scaling, filter and own input are all bypassed.
    DrivesAnalog "menta.TPAI": f64, ["menta.AI"], "menta.AI";

    /// Sets the output of a `menta.DI`, or feeds pulses to a `menta.CNT`.
    ///
    /// A DI does not invert it. A CNT counts each fall, and applies its multiplier.
    DrivesDigital "menta.TPDI": bool, ["menta.DI", "menta.CNT"], "menta.CNT";
}

macro_rules! readers {
    ($($(#[doc = $doc:literal])+ $name:ident $type:literal: $kind:ty, $types:expr, $example:literal;)+) => {$(
        block! {
            $(#[doc = $doc])+
            $name($type, GROUP) {
                param target: String, "The output block.";
                output out: $kind, "What it is told in this scan.";
                link demand: $kind;
            }
            .simulation_only()
            .example(concat!("target = \"drive\"\n[blocks.drive]\ntype = \"", $example, "\""))
        }

        impl Block for $name {
            fn setup(&self, setup: &mut Setup) {
                if let Some(name) = partner(setup, self.target, &$types) {
                    let pin = if setup.type_of(name) == Some("menta.DOPU") { "out" } else { "in" };
                    setup.read(self.demand, &format!("{name}.{pin}"));
                }
            }

            fn scan(&self, io: &mut Io, _: &mut ()) {
                io.copy(self.demand, self.out);
            }
        }
    )+};
}

readers! {
    /// Reads the input of a `menta.AO`: the percentage, not limited, and not the volts.
    ReadsAnalog "menta.TPAO": f64, ["menta.AO"], "menta.AO";

    /// Reads the input of a `menta.DO`, or the contact of a `menta.DOPU`.
    ///
    /// It shows whole scans only, so give a probed DOPU a `min_pulse` of one scan.
    ReadsDigital "menta.TPDO": bool, ["menta.DO", "menta.DOPU"], "menta.DOPU";
}
