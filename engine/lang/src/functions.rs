//! Calls: of the functions in a dialect's tables, and of a script's own routines.

use crate::Kind;
use crate::compiler::{Compiler, Routine, Symbol, Variable};
use crate::error::Parsed;
use crate::expression::Typed;
use crate::lexer::{Class, Token};
use crate::machine::Op;
use crate::operators::{Infix, Prefix};
use bumpless_signal::{Quality, Scalar};

#[derive(Clone, Copy)]
pub(crate) enum Function {
    Real(fn(f64) -> f64),
    /// Rounds a number in this way, and gives an integer.
    Whole(fn(f64) -> f64),
    Convert(Kind),
    Unary(Prefix),
    /// Applies these operators in turn, each to the result so far and the next argument.
    Chain(&'static [Infix]),
    /// Takes two arguments or more.
    Fold(Infix),
    /// Evaluates only the argument that the first one numbers, which has this type.
    Select(Kind),
    /// Whether an input has this quality.
    Has(Quality),
    /// Parses its own arguments.
    Special(fn(&mut Compiler) -> Parsed<Typed>),
}

pub(crate) const ABS: Function = Function::Unary(Prefix::Number(i64::checked_abs, libm::fabs));

/// What every dialect with functions spells alike.
pub(crate) const ELEMENTARY: &[(&str, Function)] = &[
    ("abs", ABS),
    ("sqrt", Function::Real(libm::sqrt)),
    ("exp", Function::Real(libm::exp)),
    ("ln", Function::Real(libm::log)),
    ("sin", Function::Real(libm::sin)),
    ("cos", Function::Real(libm::cos)),
    ("tan", Function::Real(libm::tan)),
];

/// As IEC 61131-3 spells them.
pub(crate) const LOG_AND_ARCS: &[(&str, Function)] = &[
    ("log", Function::Real(libm::log10)),
    ("asin", Function::Real(libm::asin)),
    ("acos", Function::Real(libm::acos)),
    ("atan", Function::Real(libm::atan)),
];

impl Compiler {
    pub fn function(&self, name: &Token) -> Option<Function> {
        let mut all = self.dialect.functions.iter().copied().flatten();
        all.find(|(text, _)| name.is(text)).map(|(_, function)| *function)
    }

    pub fn apply(&mut self, name: &Token, function: Function) -> Parsed<Typed> {
        let close = self.open_bracket().ok_or_else(|| self.expected("`(`"))?;
        let arguments = match function {
            Function::Real(f) => {
                let argument = self.expression_as(Kind::Real)?;
                self.emit(Op::Real1(f));
                argument
            }
            Function::Whole(round) => {
                let argument = self.expression()?;
                self.round(argument.kind, round);
                Typed { kind: self.whole_kind(), ..argument }
            }
            Function::Convert(kind) => {
                let argument = self.expression()?;
                self.emit(Op::Cast(kind));
                Typed { kind, ..argument }
            }
            Function::Unary(rule) => {
                let argument = self.expression()?;
                Typed { kind: self.prefix(rule, argument.kind, name)?, ..argument }
            }
            Function::Chain(rules) => {
                let first = self.expression()?;
                rules.iter().try_fold(first, |so_far, rule| self.join(so_far, *rule, name))?
            }
            Function::Fold(rule) => {
                let mut so_far = self.expression()?;
                loop {
                    so_far = self.join(so_far, rule, name)?;
                    if !self.peek().is(",") {
                        break so_far;
                    }
                }
            }
            Function::Select(selector) => self.select(name, selector)?,
            Function::Has(quality) => {
                let (start, place) = (self.here(), self.peek().place);
                self.expression()?;
                let [Op::Input(number, _)] = self.code.ops[start..] else {
                    return Err(place.error(format!("`{}` takes the name of an input", name.text)));
                };
                self.code.ops[start] = Op::InputIs(number, quality);
                Typed::varying(Kind::Bool)
            }
            Function::Special(parse) => parse(self)?,
        };
        self.expect(close)?;
        let bracketed = Typed::combining(arguments.kind, &[arguments]);
        Ok(Typed::combining(arguments.kind, &[bracketed]))
    }

    fn whole_kind(&self) -> Kind {
        if self.dialect.lexicon.integers { Kind::Int } else { Kind::Real }
    }

    fn round(&mut self, from: Kind, round: fn(f64) -> f64) {
        // An integer may have more digits than a real keeps.
        if from == Kind::Real {
            self.emit(Op::Real1(round));
        }
        self.emit(Op::Cast(self.whole_kind()));
    }

    fn join(&mut self, so_far: Typed, rule: Infix, name: &Token) -> Parsed<Typed> {
        self.expect(",")?;
        let next = self.expression()?;
        Ok(Typed::combining(self.infix(rule, so_far.kind, next.kind, name)?, &[so_far, next]))
    }

    fn select(&mut self, name: &Token, selector: Kind) -> Parsed<Typed> {
        let mut parts = vec![self.expression_as(selector)?];
        let mut to_end = Vec::new();
        while to_end.len() < 2 || (selector == Kind::Int && self.peek().is(",")) {
            self.expect(",")?;
            let to_next = self.emit(Op::Pick(to_end.len() as u32, 0));
            parts.push(self.expression()?);
            to_end.push(self.emit(Op::Jump(0)));
            self.land([to_next]);
        }
        self.emit(Op::NoPick);
        self.land(to_end);
        Ok(Typed::combining(self.common_kind(&parts[1..], name.place)?, &parts))
    }

    pub fn call(&mut self, name: &Token, routine: &Routine) -> Parsed<Option<Typed>> {
        let count = routine.parameters.len();
        let miscounted = || name.place.error(format!("`{}` takes {count} argument(s)", name.text));
        let bracketed = self.eat("(");
        for (number, parameter) in routine.parameters.iter().enumerate() {
            if !bracketed || self.peek().is(")") {
                return Err(miscounted());
            }
            if number > 0 {
                self.expect(",")?;
            }
            let place = self.peek().place;
            if !parameter.by_reference {
                self.expression_as(parameter.kind)?;
            } else if self.reference()? != parameter.kind {
                return Err(place.error(format!("this variable must be {}", parameter.kind.noun())));
            }
        }
        if bracketed && !self.eat(")") {
            let surplus = count == 0 || self.peek().is(",");
            return Err(if surplus { miscounted() } else { self.expected("`)`") });
        }
        // Only now, since an argument may itself have called the routine.
        for parameter in routine.parameters.iter().rev() {
            self.emit(Op::Store(parameter.slot));
        }
        self.emit(Op::Call(routine.entry));
        self.code.stack_height = self.code.stack_height.max(self.height + 1 + routine.stack_height);
        Ok(routine.result.map(|result| self.load(result)))
    }

    /// Parses a variable's name, and leaves the number of its slot on the stack.
    pub fn reference(&mut self) -> Parsed<Kind> {
        if self.peek().class != Class::Word {
            return Err(self.expected("a variable"));
        }
        let variable = self.assignable()?;
        let slot = variable.slot;
        self.emit(if variable.by_reference {
            Op::Load(slot)
        } else {
            Op::Push(Scalar::Int(slot as i64))
        });
        Ok(variable.kind)
    }

    /// Parses the name of a single variable that may be changed.
    pub fn assignable(&mut self) -> Parsed<Variable> {
        let name = self.name()?;
        let what = match self.lookup(&name) {
            Some(Symbol::Variable(variable)) if !variable.read_only => return Ok(variable),
            Some(Symbol::Unfinished(Some(result))) => return Ok(result),
            Some(Symbol::Variable(_) | Symbol::Constant(_)) => "a constant",
            Some(Symbol::Input(_)) => "an input",
            Some(Symbol::Array(array)) if array.read_only => "a constant",
            Some(Symbol::Array(_)) => "a whole array",
            Some(Symbol::Routine(_) | Symbol::Unfinished(None)) => "a routine",
            None => return Err(self.unknown(&name)),
        };
        Err(name.place.error(format!("`{}` is {what}, and cannot be assigned to", name.text)))
    }
}
