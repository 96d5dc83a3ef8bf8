//! The precedence parser for the expressions of every dialect.

use crate::Kind;
use crate::compiler::{Array, Compiler, Symbol, Variable};
use crate::error::{Parsed, Place};
use crate::lexer::{Class, Token};
use crate::machine::Op;
use crate::operators::{ADD, Infix, MULTIPLY};
use bumpless_signal::Scalar;

/// What is known of an expression once its code has been emitted.
#[derive(Clone, Copy)]
pub(crate) struct Typed {
    pub kind: Kind,
    pub constant: bool,
    /// Operands, operators and pairs of brackets; a constant part counts as one.
    pub size: u32,
}

impl Typed {
    pub fn varying(kind: Kind) -> Self {
        Self { kind, constant: false, size: 1 }
    }

    pub fn combining(kind: Kind, parts: &[Self]) -> Self {
        let constant = parts.iter().all(|part| part.constant);
        let inner = if constant { 0 } else { parts.iter().map(|part| part.size).sum() };
        Self { kind, constant, size: inner + 1 }
    }
}

impl Compiler {
    pub fn expression(&mut self) -> Parsed<Typed> {
        let condition = self.operation(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let to_second = self.emit(Op::JumpIf(false, 0));
        let first = self.nested(Self::expression)?;
        self.expect(":")?;
        let to_end = self.emit(Op::Jump(0));
        self.height -= 1;
        self.land([to_second]);
        let second = self.nested(Self::expression)?;
        self.land([to_end]);
        let kind = self.common_kind(&[first, second], self.peek().place)?;
        Ok(Typed::combining(kind, &[condition, first, second]))
    }

    pub fn expression_as(&mut self, kind: Kind) -> Parsed<Typed> {
        let place = self.peek().place;
        let value = self.expression()?;
        self.convert(value.kind, kind, place)?;
        Ok(Typed { kind, ..value })
    }

    pub fn convert(&mut self, from: Kind, to: Kind, place: Place) -> Parsed<()> {
        let hint = match (from, to) {
            _ if from == to => return Ok(()),
            (Kind::Int, Kind::Real) => None,
            (_, Kind::Int) => Some("convert it with TO_INT or TRUNC"),
            (_, Kind::Real) => Some("convert it with TO_REAL"),
            (_, Kind::Bool) => Some("compare it with something"),
        };
        if let Some(hint) = hint.filter(|_| self.dialect.strict) {
            return Err(place.error(format!(
                "expected {}, found {}: {hint}",
                to.noun(),
                from.noun()
            )));
        }
        self.emit(Op::Cast(to));
        Ok(())
    }

    /// Gives one type to a value that may have come from any of these branches.
    pub fn common_kind(&mut self, branches: &[Typed], place: Place) -> Parsed<Kind> {
        let has = |kind| branches.iter().any(|branch| branch.kind == kind);
        let mut present = [Kind::Real, Kind::Int, Kind::Bool].into_iter().filter(|kind| has(*kind));
        let widest = present.next().unwrap_or(Kind::Real);
        present.try_for_each(|kind| self.convert(kind, widest, place))?;
        Ok(widest)
    }

    /// Operands joined by operators of this rank or tighter.
    fn operation(&mut self, loosest: usize) -> Parsed<Typed> {
        let mut left = self.nested(Self::operand)?;
        self.condition_result();
        while let Some((rank, rule)) = self.sees_infix().filter(|(rank, _)| *rank >= loosest) {
            let operator = self.next();
            let right = match rule {
                Infix::Power(_) => self.nested(|c| c.operation(rank))?,
                _ => self.nested(|c| c.operation(rank + 1))?,
            };
            let kind = self.infix(rule, left.kind, right.kind, &operator)?;
            self.condition_result();
            left = Typed::combining(kind, &[left, right]);
        }
        Ok(left)
    }

    fn condition_result(&mut self) {
        if let Some(condition) = self.dialect.condition {
            self.emit(Op::Real1(condition));
        }
    }

    fn sees_infix(&self) -> Option<(usize, Infix)> {
        self.dialect.infix.iter().enumerate().find_map(|(rank, operators)| {
            operators.iter().find(|(text, _)| self.peek().is(text)).map(|(_, rule)| (rank, *rule))
        })
    }

    fn operand(&mut self) -> Parsed<Typed> {
        let dialect = self.dialect;
        if let Some((_, rule)) = dialect.prefix.iter().find(|(text, _)| self.peek().is(text)) {
            let operator = self.next();
            let has_power = matches!(dialect.infix.last(), Some([(_, Infix::Power(_)), ..]));
            let operand = self.operation(dialect.infix.len() - usize::from(has_power))?;
            return Ok(Typed::combining(self.prefix(*rule, operand.kind, &operator)?, &[operand]));
        }
        if let Some(close) = self.open_bracket() {
            let inner = self.expression()?;
            self.expect(close)?;
            return Ok(Typed::combining(inner.kind, &[inner]));
        }
        let truth = self.peek().is_any(&["true", "false"]) && !self.sees_name();
        match self.peek().class {
            Class::Number(value) => {
                self.next();
                Ok(self.literal(value))
            }
            Class::Word if truth => {
                let value = Scalar::Bool(self.next().is("true"));
                Ok(self.literal(value))
            }
            class if class == Class::Quoted || self.sees_name() => {
                let name = self.next();
                let missing = || name.place.error(format!("`{}` gives no value", name.text));
                self.named(&name)?.ok_or_else(missing)
            }
            _ => Err(self.expected("a value")),
        }
    }

    /// Takes an opening bracket, and returns the one that must close it.
    pub fn open_bracket(&mut self) -> Option<&'static str> {
        self.dialect.brackets.iter().find(|(open, _)| self.eat(open)).map(|(_, close)| *close)
    }

    pub fn literal(&mut self, value: Scalar) -> Typed {
        self.emit(Op::Push(value));
        Typed::combining(Kind::of(value), &[])
    }

    pub fn input(&mut self, number: usize) -> Typed {
        let kind = self.inputs[number].kind;
        self.emit(Op::Input(number, kind));
        Typed::varying(kind)
    }

    /// What a name stands for, with its indices or arguments. A procedure has no value.
    pub fn named(&mut self, name: &Token) -> Parsed<Option<Typed>> {
        let called = self.dialect.brackets.iter().any(|(open, _)| self.peek().is(open));
        let function = self.function(name);
        Ok(Some(match (self.lookup(name), function) {
            (Some(Symbol::Routine(routine)), _) => return self.call(name, &routine),
            (Some(Symbol::Unfinished(Some(result))), _) if !called => self.load(result),
            (Some(Symbol::Unfinished(_)), _) => {
                return Err(name.place.error(format!("`{}` may not call itself", name.text)));
            }
            (_, Some(function)) if called => self.apply(name, function)?,
            (Some(Symbol::Constant(value)), _) => self.literal(value),
            (Some(Symbol::Input(number)), _) => self.input(number),
            (Some(Symbol::Variable(variable)), _) => self.load(variable),
            (Some(Symbol::Array(array)), _) => {
                self.element(&array)?;
                self.emit(Op::LoadAt(array.slot));
                Typed::varying(array.kind)
            }
            (None, _) => (self.dialect.other_name)(self, name)?,
        }))
    }

    pub fn load(&mut self, variable: Variable) -> Typed {
        self.emit(Op::Load(variable.slot));
        if variable.by_reference {
            self.emit(Op::LoadAt(0));
        }
        Typed::varying(variable.kind)
    }

    pub fn store(&mut self, Variable { slot, by_reference, .. }: Variable) {
        self.emit(if by_reference { Op::StoreVia(slot) } else { Op::Store(slot) });
    }

    /// Parses `[i, j]`, and leaves the element's offset on the stack.
    pub fn element(&mut self, array: &Array) -> Parsed<()> {
        let bracket = self.peek().clone();
        for (number, &(first, length)) in array.dimensions.iter().enumerate() {
            self.expect(if number == 0 { "[" } else { "," })?;
            if number > 0 {
                self.literal(Scalar::Int(length.into()));
                self.infix(MULTIPLY, Kind::Int, Kind::Int, &bracket)?;
            }
            self.expression_as(Kind::Int)?;
            self.emit(Op::Index(first, length));
            if number > 0 {
                self.infix(ADD, Kind::Int, Kind::Int, &bracket)?;
            }
        }
        self.expect("]")
    }
}
