//! Running one group of blocks instead of another.

use bumpless_engine::{Block, BlockType, Io, Setup, block};

pub(crate) const BLOCKS: &[BlockType] = &[Condition::TYPE];

block! {
    /// Runs one of three groups of blocks («Условие»).
    ///
    /// The chosen group runs after this block. The others rest, keeping their state and outputs.
    Condition("enlogic.CONDITION", "Program") {
        input in_: bool = false, "Chooses the group";
        param when_true: Vec<String>, "Blocks of this task that run while it is true";
        param when_false: Vec<String>, "Those that run while it is false";
        param when_bad: Vec<String>, "Those that run while it is bad";
        output is_true: bool, "The first group runs";
        output is_false: bool, "The second group runs";
        output is_bad: bool, "The third group runs";
        target runs[3]: bool;
    }
    .chosen(
        "A group is a list of names, which may include another condition. The outputs are an addition, \
         and always good."
    )
    .example("when_true = ['filter']\n[blocks.filter]\ntype = 'enlogic.LOW_PASS'")
}

impl Block for Condition {
    fn setup(&self, setup: &mut Setup) {
        for (list, runs) in
            [self.when_true, self.when_false, self.when_bad].into_iter().zip(self.runs.iter())
        {
            let members = setup.get(list);
            setup.group(runs, members);
        }
    }

    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let choice = io.valid(self.in_);
        let groups =
            [(Some(true), self.is_true), (Some(false), self.is_false), (None, self.is_bad)];
        for ((case, shown), runs) in groups.into_iter().zip(self.runs.iter()) {
            io.set_good(shown, choice == case);
            io.send(runs, choice == case);
        }
    }
}
