//! What operators do, for the dialects' tables to pick from.

use crate::Kind;
use crate::compiler::Compiler;
use crate::error::Parsed;
use crate::lexer::Token;
use crate::machine::Op;
use std::cmp::Ordering;

type IntOp = fn(i64, i64) -> Option<i64>;
type RealOp = fn(f64, f64) -> f64;
type BoolOp = fn(bool, bool) -> bool;

#[derive(Clone, Copy)]
pub(crate) enum Infix {
    /// An integer from two integers, otherwise a real.
    Number(IntOp, RealOp),
    Real(RealOp),
    /// Groups from the right, and binds tighter than a prefix operator.
    Power(RealOp),
    Int(IntOp),
    /// Bitwise on two integers, otherwise logical.
    Bits(IntOp, BoolOp),
    Compare(fn(Ordering) -> bool),
}

pub(crate) const ADD: Infix = Infix::Number(i64::checked_add, |a, b| a + b);
pub(crate) const SUBTRACT: Infix = Infix::Number(i64::checked_sub, |a, b| a - b);
pub(crate) const MULTIPLY: Infix = Infix::Number(i64::checked_mul, |a, b| a * b);
pub(crate) const DIVIDE: Infix = Infix::Number(i64::checked_div, |a, b| a / b);
pub(crate) const REMAINDER: Infix = Infix::Number(i64::checked_rem, libm::fmod);
pub(crate) const POWER: Infix = Infix::Power(libm::pow);
pub(crate) const AND: Infix = Infix::Bits(|a, b| Some(a & b), |a, b| a & b);
pub(crate) const OR: Infix = Infix::Bits(|a, b| Some(a | b), |a, b| a | b);
pub(crate) const XOR: Infix = Infix::Bits(|a, b| Some(a ^ b), |a, b| a ^ b);
pub(crate) const EQUAL: Infix = Infix::Compare(Ordering::is_eq);
pub(crate) const UNEQUAL: Infix = Infix::Compare(Ordering::is_ne);
pub(crate) const LESS: Infix = Infix::Compare(Ordering::is_lt);
pub(crate) const AT_MOST: Infix = Infix::Compare(Ordering::is_le);
pub(crate) const GREATER: Infix = Infix::Compare(Ordering::is_gt);
pub(crate) const AT_LEAST: Infix = Infix::Compare(Ordering::is_ge);

pub(crate) const SUMS: &[(&str, Infix)] = &[("+", ADD), ("-", SUBTRACT)];
pub(crate) const PRODUCTS: &[(&str, Infix)] = &[("*", MULTIPLY), ("/", DIVIDE)];
pub(crate) const ORDERINGS: &[(&str, Infix)] =
    &[("<", LESS), ("<=", AT_MOST), (">", GREATER), (">=", AT_LEAST)];

#[derive(Clone, Copy)]
pub(crate) enum Prefix {
    Plus,
    /// An integer from an integer, otherwise a real.
    Number(fn(i64) -> Option<i64>, fn(f64) -> f64),
    Not,
    /// Bitwise on an integer, otherwise logical.
    Invert,
}

pub(crate) const NEGATE: Prefix = Prefix::Number(i64::checked_neg, |x| -x);

impl Compiler {
    /// Emits an operator whose operands are on the stack, and returns the type of its result.
    pub fn infix(&mut self, rule: Infix, a: Kind, b: Kind, at: &Token) -> Parsed<Kind> {
        let either = |kind| a == kind || b == kind;
        let both = |kind| a == kind && b == kind;
        let (op, kind, fits) = match rule {
            Infix::Number(int, _) | Infix::Int(int) if self.integral(a) && self.integral(b) => {
                (Op::Int2(int), Kind::Int, true)
            }
            Infix::Int(_) => return Err(at.place.error(format!("`{}` needs integers", at.text))),
            Infix::Number(_, real) | Infix::Real(real) | Infix::Power(real) => {
                (Op::Real2(real), Kind::Real, !either(Kind::Bool))
            }
            Infix::Bits(int, _) if both(Kind::Int) => (Op::Int2(int), Kind::Int, true),
            Infix::Bits(_, logic) => (Op::Bool2(logic), Kind::Bool, both(Kind::Bool)),
            Infix::Compare(holds) => {
                (Op::Compare(holds), Kind::Bool, both(Kind::Bool) || !either(Kind::Bool))
            }
        };
        if self.dialect.strict && !fits {
            let message = format!("`{}` cannot take {} and {}", at.text, a.noun(), b.noun());
            return Err(at.place.error(message));
        }
        self.emit(op);
        Ok(kind)
    }

    pub fn prefix(&mut self, rule: Prefix, operand: Kind, at: &Token) -> Parsed<Kind> {
        let (op, kind) = match rule {
            Prefix::Plus => return Ok(operand),
            Prefix::Number(int, _) if self.integral(operand) => (Op::Int1(int), Kind::Int),
            Prefix::Number(_, real) => (Op::Real1(real), Kind::Real),
            Prefix::Invert if operand == Kind::Int => (Op::Int1(|bits| Some(!bits)), Kind::Int),
            Prefix::Not | Prefix::Invert => (Op::Not, Kind::Bool),
        };
        if self.dialect.strict && kind != operand {
            return Err(at.place.error(format!("`{}` cannot take {}", at.text, operand.noun())));
        }
        self.emit(op);
        Ok(kind)
    }

    /// Whether arithmetic treats the type as an integer.
    fn integral(&self, kind: Kind) -> bool {
        kind == Kind::Int
            || (kind == Kind::Bool && self.dialect.lexicon.integers && !self.dialect.strict)
    }
}
