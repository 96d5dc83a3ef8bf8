//! A step sequencer.

use super::{Buttons, Command, Commands, GROUP, Status};
use crate::{alarms::Annunciator, button::affirmed};
use bumpless_engine::prelude::*;
use bumpless_kernels::program::StepClock;

row! {
    pub(crate) Step {
        name: String [..=100], "Shown on the output `name`.";
        on: Vec<i64>, "The numbers of the outputs that are true in this step.";
        value: f64, "Shown on the output `value`.";
        time: Duration, "The least time in this step.";
        until: i64 [0..=64], "The number of the input that must also be true; 0 is none.";
        next: i64 [0..], "The step that follows; 0 is the next row, and one past the last is the end.";
        branch_if: i64 [0..=64], "The number of an input that leads to `branch_to` at once; 0 is none.";
        branch_to: i64 [0..], "That step.";
        timeout: Duration, "The longest time in this step; 0 is no limit.";
        on_timeout: i64 [0..], "The step that follows a timeout; 0 fails the sequence.";
    }
}

block! {
    /// Steps through a table, switching outputs and waiting for times and conditions.
    ///
    /// Each step lasts at least one scan. A branch is tested first, then the step's own end, then
    /// its timeout. A bad input counts as false. When it is idle, done or failed, the outputs are
    /// false and 0; while held they stay. A failure raises an alarm until `reset`, and `step` goes
    /// on showing where it happened. All outputs are always good.
    pub(crate) Sequencer("sequencer", GROUP) {
        set commands: Commands;
        feedback in_[0..=64]: bool, "A condition.";
        param steps: Vec<Step> [..=256], "The steps, numbered from 1.";
        param n: i64 = 8 [1..=64], "How many outputs there are.";
        set annunciator: Annunciator;
        output out[n]: bool, "True in the steps that list it.";
        output step: i64, "The present step, or 0.";
        output name: String, "Its name.";
        output value: f64, "Its value.";
        output elapsed: f64, "The seconds spent in it.";
    }
    .example(concat!(
        "in1 = false\nsteps = [\n",
        "  { name = \"fill\", on = [1], until = 1, timeout = \"5min\" },\n",
        "  { name = \"mix\", on = [2], time = \"30s\" },\n]"
    ))
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    buttons: Buttons,
    /// Its steps count from 1.
    clock: StepClock,
}

impl Block<State> for Sequencer {
    #[inline]
    fn scan(&self, io: &mut Io, State { buttons, clock }: &mut State) {
        let (steps, before) = (io.get(self.steps), io.peek(self.commands.status));
        let row = |number: usize| steps.get(number.wrapping_sub(1));
        let mut status = if before.is_under_way() { Status::Running } else { before };
        match (self.commands.read(io, buttons), row(clock.step)) {
            (Command::Reset, _) => status = Status::Idle,
            (Command::Start, _) => {
                status = Status::Running;
                clock.enter(1);
            }
            (Command::Advance, Some(step)) => clock.enter(following(step, clock)),
            (Command::Run, Some(step)) => status = self.run(io, step, clock),
            _ => {}
        }
        if status == Status::Running && row(clock.step).is_none() {
            status = Status::Done;
        }
        if (status == Status::Failed) != (before == Status::Failed) {
            let (number, name) = (clock.step, row(clock.step).map_or("", |step| &step.name));
            let gap = if name.is_empty() { "" } else { " " };
            let cause = format_args!("step {number}{gap}{name} took too long");
            self.annunciator.announce(io, "", status == Status::Failed, cause);
        }
        if matches!(status, Status::Idle | Status::Done) {
            clock.enter(0);
        }

        let acting = row(clock.step).filter(|_| status == Status::Running);
        for (number, pin) in (1..).zip(io.run(self.out).iter()) {
            io.set_good(pin, acting.is_some_and(|step| step.on.contains(&number)));
        }
        io.set_good(self.value, acting.map_or(0.0, |step| step.value));
        io.set_good(self.step, clock.step as i64);
        io.set_good(self.elapsed, clock.elapsed.as_secs_f64());
        io.set_text(self.name, row(clock.step).map_or("", |step| &step.name));
        self.commands.show(io, status);
    }

    fn check(&self, check: &mut Check) {
        let steps = check.get(self.steps);
        let (inputs, outputs) =
            (check.run(self.in_).len() as i64, check.run(self.out).len() as i64);
        for (number, step) in (1..).zip(steps) {
            let mut refuse =
                |problem: String| check.refuse(self.steps, format!("row {number} {problem}"));
            if let Some(output) = step.on.iter().find(|output| !(1..=outputs).contains(*output)) {
                refuse(format!("switches `out{output}`, but `n` is {outputs}"));
            }
            let input = step.until.max(step.branch_if);
            if input > inputs {
                refuse(format!("waits for `in{input}`, which the block does not set or wire"));
            }
            let target = step.next.max(step.branch_to).max(step.on_timeout);
            if target > steps.len() as i64 + 1 {
                refuse(format!("leads to step {target}, but there are {}", steps.len()));
            }
            if (step.branch_if == 0) != (step.branch_to == 0) {
                refuse("needs both `branch_if` and `branch_to`, or neither".to_owned());
            }
        }
    }
}

fn following(step: &Step, clock: &StepClock) -> usize {
    if step.next == 0 { clock.step + 1 } else { step.next as usize }
}

impl Sequencer {
    fn run(&self, io: &Io, step: &Step, clock: &mut StepClock) -> Status {
        let holds = |number| io.run(self.in_).numbered(number).is_some_and(|pin| affirmed(io, pin));
        clock.tick(io.dt());
        if holds(step.branch_if) {
            clock.enter(step.branch_to as usize);
        } else if clock.elapsed >= step.time && (step.until == 0 || holds(step.until)) {
            clock.enter(following(step, clock));
        } else if !step.timeout.is_zero() && clock.elapsed >= step.timeout {
            if step.on_timeout == 0 {
                return Status::Failed;
            }
            clock.enter(step.on_timeout as usize);
        }
        Status::Running
    }
}
