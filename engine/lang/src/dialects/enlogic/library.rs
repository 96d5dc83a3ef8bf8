//! The functions that EnLogic gives to a script.

use crate::Kind;
use crate::compiler::Compiler;
use crate::error::Parsed;
use crate::expression::Typed;
use crate::functions::Function::{self, Chain, Real, Special, Whole};
use crate::lexer::{Class, Token};
use crate::machine::Access::{self, Read, ReadQuality, Write, WriteQuality};
use crate::machine::Op;
use crate::operators::{Infix, POWER};
use bumpless_signal::Scalar;

pub(super) const FUNCTIONS: &[(&str, Function)] = &[
    ("ceil", Whole(libm::ceil)),
    ("floor", Whole(libm::floor)),
    ("int", Real(libm::trunc)),
    ("frac", Real(|x| x - libm::trunc(x))),
    ("logn", Chain(&[Infix::Real(logarithm)])),
    ("pow", Chain(&[POWER])),
    ("arcsin", Real(libm::asin)),
    ("arccos", Real(libm::acos)),
    ("arctan", Real(libm::atan)),
    ("readinteger", Special(|c| by_name(c, Read(Kind::Int)))),
    ("readfloat", Special(|c| by_name(c, Read(Kind::Real)))),
    ("readbool", Special(|c| by_name(c, Read(Kind::Bool)))),
    ("readquality", Special(|c| by_name(c, ReadQuality))),
    ("writeinteger", Special(|c| by_name(c, Write(Kind::Int)))),
    ("writefloat", Special(|c| by_name(c, Write(Kind::Real)))),
    ("writebool", Special(|c| by_name(c, Write(Kind::Bool)))),
    ("writequality", Special(|c| by_name(c, WriteQuality))),
    ("readintegeraddr", Special(|c| by_address(c, Read(Kind::Int)))),
    ("readfloataddr", Special(|c| by_address(c, Read(Kind::Real)))),
    ("readbooladdr", Special(|c| by_address(c, Read(Kind::Bool)))),
    ("writeintegeraddr", Special(|c| by_address(c, Write(Kind::Int)))),
    ("writefloataddr", Special(|c| by_address(c, Write(Kind::Real)))),
    ("writebooladdr", Special(|c| by_address(c, Write(Kind::Bool)))),
];

fn logarithm(base: f64, x: f64) -> f64 {
    if base > 0.0 { libm::log(x) / libm::log(base) } else { f64::NAN }
}

/// `Pi`, with or without brackets, and `nil`.
pub(super) fn constant(compiler: &mut Compiler, name: &Token) -> Parsed<Typed> {
    if name.is("nil") {
        return Ok(compiler.literal(Scalar::Int(0)));
    }
    if !name.is("pi") {
        let is_function = compiler.function(name).is_some();
        return Err(if is_function { compiler.expected("`(`") } else { compiler.unknown(name) });
    }
    if compiler.eat("(") {
        compiler.expect(")")?;
    }
    Ok(compiler.literal(Scalar::Real(std::f64::consts::PI)))
}

fn by_name(compiler: &mut Compiler, access: Access) -> Parsed<Typed> {
    if compiler.peek().class != Class::Quoted {
        return Err(compiler.expected("the name of a pin in quotes"));
    }
    let name = compiler.next().text;
    let (pins, lower) = (&compiler.outside, name.to_lowercase());
    let mut named = pins.iter().filter(|(pin, _)| pin.to_lowercase() == lower);
    let pin =
        named.clone().find(|(pin, _)| *pin == name).or(named.next()).map(|(_, number)| *number);
    compiler.literal(pin.unwrap_or(Scalar::Int(0)));
    finish(compiler, Op::Tag { access, by_address: false }, access, pin.is_some())
}

fn by_address(compiler: &mut Compiler, access: Access) -> Parsed<Typed> {
    let start = compiler.here();
    compiler.expression_as(Kind::Int)?;
    let address = match compiler.code.ops[start..] {
        [Op::Push(number)] => Some(number.to_int()),
        _ => None,
    };
    compiler.addresses.push((matches!(access, Write(_)), address));
    finish(compiler, Op::Tag { access, by_address: true }, access, true)
}

/// A missing pin or a variable of the wrong type is no error: the call returns false.
fn finish(compiler: &mut Compiler, op: Op, access: Access, exists: bool) -> Parsed<Typed> {
    compiler.expect(",")?;
    let fits = match access {
        Read(kind) => compiler.reference()? == kind,
        ReadQuality => compiler.reference()? == Kind::Int,
        Write(_) | WriteQuality => compiler.expression().map(|_| true)?,
    };
    compiler.emit(if exists && fits { op } else { Op::Bool2(|_, _| false) });
    Ok(Typed::varying(Kind::Bool))
}
