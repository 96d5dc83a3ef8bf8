//! Reading and writing other blocks. Where the vendor has a block number and an index, or a
//! variable, these take `block.pin`; any unwired input or parameter serves as a variable.

use crate::{
    MINUTE_S,
    requests::{Held, usable},
};
use bumpless_engine::{Kind, prelude::*};

const GROUP: &str = "Other blocks' settings";

pub(crate) const BLOCKS: &[BlockType] = &[
    ReadConstant::TYPE,
    WriteConstant::TYPE,
    WriteConstant::TYPE
        .alias("hc900.WVAR", GROUP, "Writes a variable: `hc900.WCON`, with durations in seconds.")
        .hide(&["time_unit"]),
    Recipes::TYPE,
];

const WITH_A_TIMER: &str = "target = \"timer.delay\"\n[blocks.timer]\ntype = \"hc900.ONDT\"";

words! { TimeUnit { Second = "s", Minute = "min" } }

/// Refuses a pin whose words would be taken for numbers. The engine refuses other misfits.
fn require_number<T>(setup: &mut Setup, cause: Param<T>, signal: &str) {
    if let Some(Kind::Enum(_)) = setup.kind_of(signal) {
        setup.refuse(cause, format!("names `{signal}`, which holds a word and no number"));
    }
}

pins! {
    Address {
        param target: String, "`block.pin`: a real, int, bool or duration.";
        param time_unit: TimeUnit, "The unit in which a duration is a number.";
    }
}

impl Address {
    fn signal<'a>(&self, setup: &mut Setup<'a>) -> &'a str {
        let signal = setup.get(self.target);
        require_number(setup, self.target, signal);
        signal
    }

    /// What the engine sees of a number of 1.
    fn unit(&self, io: &Io, is_duration: bool) -> f64 {
        if is_duration && io.peek(self.time_unit) == TimeUnit::Minute { MINUTE_S } else { 1.0 }
    }
}

block! {
    /// Reads another block's setting.
    ReadConstant("hc900.RCON", GROUP) {
        set address: Address;
        output out: f64, "Its value; 0 or 1 for a bool.";
        link source: f64;
    }
    .example(WITH_A_TIMER)
    .chosen("A setting is picked by name rather than by block number and index.")
}

impl Block for ReadConstant {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = io.get(self.source) / self.address.unit(io, io.is_duration(self.source));
        io.set(self.out, value);
    }

    fn setup(&self, setup: &mut Setup) {
        let signal = self.address.signal(setup);
        setup.read(self.source, signal);
    }
}

block! {
    /// Writes another block's setting, as an operator would.
    WriteConstant("hc900.WCON", GROUP) {
        input x: f64, "The value. A bool takes whether it is not 0, and an int the nearest whole number.";
        input en: bool, "Writes in every scan. The value stays when it drops.";
        set address: Address;
        target destination: f64;
    }
    .example(WITH_A_TIMER)
    .chosen("A setting is picked by name rather than by number. A value that is bad, or that the target \
        refuses, is not written.")
}

impl Block<Held> for WriteConstant {
    fn scan(&self, io: &mut Io, enable: &mut Held) {
        if let (true, Some(x)) = (enable.level(io, self.en), usable(io, self.x)) {
            io.send(self.destination, x * self.address.unit(io, io.is_duration(self.destination)));
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let signal = self.address.signal(setup);
        setup.write(self.destination, signal);
    }
}

row! {
    Item {
        recipe: i64 = 1 [1..=50], "The recipe that it belongs to.";
        target: String, "`block.pin`, as for `hc900.WVAR`.";
        value: f64, "What to write there.";
    }
}

block! {
    /// Recipe selector: writes a set of settings, in row order.
    Recipes("hc900.RCP", GROUP) {
        input num: i64 = 1, "The recipe, 1 to 50. One that is bad or has no rows writes nothing.";
        input ld: bool, "Writes in every scan, and so overrules the operator while it is on.";
        param items: Vec<Item>, "The values of all the recipes.";
        derived destinations: Vec<Target<f64>>;
    }
    .example("items = [{ target = \"oven.lsp\", value = 180 }, { recipe = 2, target = \"oven.lsp\", value = 95 }]\n\
        [blocks.oven]\ntype = \"hc900.PID\"")
    .chosen("`ld` is a level, as the manual warns, although it first speaks of an edge. Each block carries \
        its own recipes.")
}

impl Block<Held> for Recipes {
    fn scan(&self, io: &mut Io, load: &mut Held) {
        let (true, Some(number)) = (load.level(io, self.ld), usable(io, self.num)) else { return };
        let rows = io.get(self.items).iter().zip(io.get(self.destinations).into_iter().flatten());
        for (item, destination) in rows.filter(|(item, _)| item.recipe == number) {
            io.send(*destination, item.value);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let mut destinations = Vec::new();
        for item in setup.get(self.items) {
            let destination = setup.add_target();
            require_number(setup, self.items, &item.target);
            setup.write(destination, &item.target);
            destinations.push(destination);
        }
        setup.keep(self.destinations, destinations);
    }
}
