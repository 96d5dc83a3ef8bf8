//! Menta's expressions: a letter is an input, a longer name a constant, and every value a real.

use crate::compiler::{Compiler, Dialect};
use crate::error::Parsed;
use crate::expression::Typed;
use crate::functions::{ELEMENTARY, Function, LOG_AND_ARCS};
use crate::lexer::{Class, Lexicon, Token};
use crate::operators::{
    AT_LEAST, AT_MOST, DIVIDE, EQUAL, GREATER, Infix, LESS, MULTIPLY, NEGATE, POWER, Prefix, SUMS,
    UNEQUAL,
};
use crate::{Formula, Kind, Pin, SyntaxError, word16};
use bumpless_signal::Scalar;

/// Names that agree this far are the same.
const SIGNIFICANT_CHARACTERS: usize = 20;

static MENTA: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: &[
            "?", ":", "|", "^", "&", "=", "!=", "<=", ">=", "<", ">", "<<", ">>", "+", "-", "*",
            "/", "%", "!", "**", "(", ")",
        ],
        quote: Some('"'),
        decimal_comma: true,
        ..Lexicon::PLAIN
    },
    infix: &[
        &[("|", Infix::Real(word16::or))],
        &[("^", Infix::Real(word16::xor))],
        &[("&", Infix::Real(word16::and))],
        &[("=", EQUAL), ("!=", UNEQUAL)],
        &[("<=", AT_MOST), (">=", AT_LEAST)],
        &[("<", LESS), (">", GREATER)],
        &[("<<", Infix::Real(word16::shift_left)), (">>", Infix::Real(word16::shift_right))],
        SUMS,
        &[("*", MULTIPLY), ("/", DIVIDE), ("%", Infix::Real(word16::remainder))],
        &[("**", POWER)],
    ],
    prefix: &[("-", NEGATE), ("+", Prefix::Plus), ("!", Prefix::Not)],
    functions: &[ELEMENTARY, LOG_AND_ARCS, &[("int", Function::Real(libm::trunc))]],
    other_name: letter_or_constant,
    ..Dialect::PLAIN
};

fn letter_or_constant(compiler: &mut Compiler, name: &Token) -> Parsed<Typed> {
    if let (Class::Word, [letter]) = (name.class, name.text.as_bytes())
        && letter.is_ascii_alphabetic()
    {
        let kind = if letter.is_ascii_uppercase() { Kind::Real } else { Kind::Bool };
        let pin = Pin::new(&name.text, kind);
        let known = compiler.inputs.iter().position(|input| input.name == pin.name);
        if known.is_some_and(|number| compiler.inputs[number].kind != kind) {
            let message = format!("`{}` is used both as a capital and as a small letter", pin.name);
            return Err(name.place.error(message));
        }
        let number = known.unwrap_or_else(|| {
            compiler.inputs.push(pin);
            compiler.inputs.len() - 1
        });
        return Ok(compiler.input(number));
    }
    let wanted = significant(&name.text);
    match compiler.outside.iter().find(|(constant, _)| *constant == wanted) {
        Some(&(_, value)) if value.to_real().is_finite() => Ok(compiler.literal(value)),
        Some(_) => Err(name.place.error(format!("the constant {:?} is not finite", name.text))),
        None if compiler.peek().is("(") => Err(compiler.unknown(name)),
        None => Err(name.place.error(format!("there is no constant {:?}", name.text))),
    }
}

fn significant(name: &str) -> String {
    name.chars().take(SIGNIFICANT_CHARACTERS).collect()
}

impl Formula {
    /// The expression of `menta.XPB`, `XPI` or `XPR`. Its result is always a real.
    pub fn menta(text: &str, constants: &[(impl AsRef<str>, f64)]) -> Result<Self, SyntaxError> {
        let mut compiler = Compiler::new(text, &MENTA)?;
        for (name, value) in constants {
            compiler.outside.push((significant(name.as_ref()), Scalar::Real(*value)));
        }
        Ok(compiler.whole_formula(Some(Kind::Real))?.0)
    }
}
