//! The branches and loops that the script languages share. Each brings its own keywords.

use crate::Kind;
use crate::compiler::{Compiler, Variable};
use crate::error::Parsed;
use crate::machine::Op;
use crate::operators::{ADD, AT_LEAST, AT_MOST, EQUAL};
use bumpless_signal::Scalar;

/// Parses some part of a statement.
pub(crate) type Part = fn(&mut Compiler) -> Parsed<()>;

/// The jumps out of a loop's body that still need a target.
#[derive(Default)]
pub(crate) struct Loop {
    breaks: Vec<usize>,
    continues: Vec<usize>,
}

impl Compiler {
    /// A variable, `operator` and a value.
    pub fn assignment(&mut self, operator: &str) -> Parsed<()> {
        let variable = self.assignable()?;
        self.expect(operator)?;
        self.expression_as(variable.kind)?;
        self.store(variable);
        Ok(())
    }

    /// Parses a condition, and returns the jump taken when it is false.
    pub fn unless(&mut self) -> Parsed<usize> {
        self.expression_as(Kind::Bool)?;
        Ok(self.emit(Op::JumpIf(false, 0)))
    }

    /// `guard` and `body`, again for as long as `another` takes the words for "else if", then
    /// perhaps `else` and a body. A long chain thus does not count as nesting.
    pub fn branches(
        &mut self,
        guard: impl Fn(&mut Self) -> Parsed<usize>,
        body: Part,
        another: fn(&mut Self) -> bool,
    ) -> Parsed<()> {
        let mut to_end = Vec::new();
        loop {
            let to_next = guard(self)?;
            body(self)?;
            to_end.push(self.emit(Op::Jump(0)));
            self.land([to_next]);
            if !another(self) {
                break;
            }
        }
        if self.eat("else") {
            body(self)?;
        }
        self.land(to_end);
        Ok(())
    }

    /// The guard of a branch written `condition then`.
    pub fn unless_then(&mut self) -> Parsed<usize> {
        let jump = self.unless()?;
        self.expect("then")?;
        Ok(jump)
    }

    /// Parses an expression, and keeps its value for later.
    pub fn kept(&mut self, kind: Option<Kind>) -> Parsed<Variable> {
        let value = match kind {
            Some(kind) => self.expression_as(kind)?,
            None => self.expression()?,
        };
        let variable = self.variable(value.kind)?;
        self.store(variable);
        Ok(variable)
    }

    /// Parses `1, 3..5:`, and returns the jump taken when none of them matches.
    pub fn labels(&mut self, selector: Variable) -> Parsed<usize> {
        let mut matches = Vec::new();
        loop {
            let label = self.peek().clone();
            self.load(selector);
            let low = self.expression()?;
            if self.eat("..") {
                self.infix(AT_LEAST, selector.kind, low.kind, &label)?;
                self.load(selector);
                let high = self.expression()?;
                self.infix(AT_MOST, selector.kind, high.kind, &label)?;
                self.emit(Op::Bool2(|a, b| a & b));
            } else {
                self.infix(EQUAL, selector.kind, low.kind, &label)?;
            }
            matches.push(self.emit(Op::JumpIf(true, 0)));
            if !self.eat(",") {
                break;
            }
        }
        self.expect(":")?;
        let to_next = self.emit(Op::Jump(0));
        self.land(matches);
        Ok(to_next)
    }

    /// Labels and a body. Returns the jump taken after the body.
    pub fn arm(&mut self, selector: Variable, body: Part) -> Parsed<usize> {
        let to_next = self.labels(selector)?;
        body(self)?;
        let to_end = self.emit(Op::Jump(0));
        self.land([to_next]);
        Ok(to_end)
    }

    /// Parses a loop's body, at whose end `continue` lands. Returns the jumps that `break` made.
    pub fn loop_body(&mut self, body: Part) -> Parsed<Vec<usize>> {
        self.loops.push(Loop::default());
        body(self)?;
        let Loop { breaks, continues } = self.loops.pop().unwrap_or_default();
        self.land(continues);
        Ok(breaks)
    }

    /// Takes the word that leaves the innermost loop, or `continue`.
    pub fn leave_loop(&mut self) -> Parsed<()> {
        let word = self.next();
        let jump = self.emit(Op::Jump(0));
        let Some(inner) = self.loops.last_mut() else {
            return Err(word.place.error(format!("`{}` is only allowed inside a loop", word.text)));
        };
        (if word.is("continue") { &mut inner.continues } else { &mut inner.breaks }).push(jump);
        Ok(())
    }

    /// A condition, `separator` and a body.
    pub fn while_loop(&mut self, separator: &str, body: Part) -> Parsed<()> {
        let top = self.here();
        let to_end = self.unless()?;
        self.expect(separator)?;
        let breaks = self.loop_body(body)?;
        self.emit(Op::Jump(top));
        self.land(breaks.into_iter().chain([to_end]));
        Ok(())
    }

    /// A body, `separator` and a condition; it goes round again while that equals `again`.
    pub fn repeat_loop(&mut self, body: Part, separator: &str, again: bool) -> Parsed<()> {
        let top = self.here();
        let breaks = self.loop_body(body)?;
        self.expect(separator)?;
        self.expression_as(Kind::Bool)?;
        self.emit(Op::JumpIf(again, top));
        self.land(breaks);
        Ok(())
    }

    /// `i := first`, `to` or `downto`, `last`, perhaps `by step`, `do` and a body.
    pub fn counted_loop(&mut self, body: Part) -> Parsed<()> {
        let name = self.peek().clone();
        let counter = self.assignable()?;
        if counter.kind != Kind::Int {
            return Err(name.place.error("a loop counts with an integer variable"));
        }
        self.expect(":=")?;
        let first = self.kept(Some(Kind::Int))?;
        let down = self.dialect.keywords.contains(&"downto") && self.eat("downto");
        if !down {
            self.expect("to")?;
        }
        let last = self.kept(Some(Kind::Int))?;
        if self.dialect.keywords.contains(&"by") && self.eat("by") {
            self.expression_as(Kind::Int)?;
        } else {
            self.literal(Scalar::Int(if down { -1 } else { 1 }));
        }
        let step = self.variable(Kind::Int)?;
        self.store(step);
        self.expect("do")?;
        self.load(first);
        self.store(counter);

        let top = self.here();
        self.load(counter);
        self.load(last);
        self.emit(Op::Int2(|counter, last| Some(counter.cmp(&last) as i64)));
        self.load(step);
        self.emit(Op::Int2(|side, step| Some((side != 0 && side == step.signum()).into())));
        let past_last = self.emit(Op::JumpIf(true, 0));
        let breaks = self.loop_body(body)?;
        self.load(counter);
        self.load(step);
        self.infix(ADD, Kind::Int, Kind::Int, &name)?;
        self.store(counter);
        self.emit(Op::Jump(top));
        self.land(breaks.into_iter().chain([past_last]));
        Ok(())
    }
}
