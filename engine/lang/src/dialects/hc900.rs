//! The HC900's free-form maths and logic, over the inputs `a` to `h`.

use crate::compiler::{Compiler, Dialect};
use crate::error::{Parsed, Place};
use crate::functions::{ELEMENTARY, Function};
use crate::lexer::Lexicon;
use crate::operators::{AND, Infix, NEGATE, OR, PRODUCTS, Prefix, SUMS, XOR};
use crate::{Formula, Kind, Pin, SyntaxError};

const TOKEN_LIMIT: u32 = 50;
const MATH_LENGTH_LIMIT: usize = 100;
const SMALLEST: f64 = 3.4e-308;
const LARGEST: f64 = 1.7e308;

const SYMBOLS: &[&str] = &["+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}"];
const BRACKETS: &[(&str, &str)] = &[("(", ")"), ("[", "]"), ("{", "}")];

static MATH: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: SYMBOLS,
        dictionary: &[
            "a", "b", "c", "d", "e", "f", "g", "h", "abs", "exp", "ln", "log", "log10", "neg",
            "sqrt",
        ],
        ..Lexicon::PLAIN
    },
    infix: &[SUMS, PRODUCTS, &[("^", Infix::Power(power))]],
    prefix: &[("-", NEGATE)],
    brackets: BRACKETS,
    functions: &[
        &[
            ("exp", Function::Real(exp)),
            ("log", Function::Real(libm::log10)),
            ("log10", Function::Real(libm::log10)),
            ("neg", Function::Unary(NEGATE)),
        ],
        ELEMENTARY,
    ],
    condition: Some(|x| if x.abs() <= SMALLEST { 0.0 } else { x }),
    other_name: |compiler, _| Err(compiler.expected("a bracket")),
    ..Dialect::PLAIN
};

static LOGIC: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: SYMBOLS,
        dictionary: &["a", "b", "c", "d", "e", "f", "g", "h", "not", "and", "xor", "or"],
        ..Lexicon::PLAIN
    },
    infix: &[&[("+", OR), ("or", OR)], &[("^", XOR), ("xor", XOR)], &[("*", AND), ("and", AND)]],
    prefix: &[("not", Prefix::Not)],
    brackets: BRACKETS,
    keywords: &["and", "xor", "or"],
    strict: true,
    ..Dialect::PLAIN
};

fn power(base: f64, exponent: f64) -> f64 {
    let power = libm::pow(base, exponent);
    if (base == 0.0 && exponent == 0.0) || power.abs() > LARGEST { f64::NAN } else { power }
}

fn exp(x: f64) -> f64 {
    Some(libm::exp(x)).filter(|result| *result >= SMALLEST).unwrap_or(f64::NAN)
}

/// `spare` tokens are taken up by something other than the expression.
fn compile(text: &str, dialect: &'static Dialect, kind: Kind, spare: u32) -> Parsed<Formula> {
    let mut compiler = Compiler::new(text, dialect)?;
    for letter in 'a'..='h' {
        compiler.add_input(Pin::new(&letter.to_string(), kind));
    }
    let (formula, value) = compiler.whole_formula(None)?;
    let tokens = value.size + spare;
    if tokens > TOKEN_LIMIT {
        return Err(
            Place::START.error(format!("{tokens} tokens are over the limit of {TOKEN_LIMIT}"))
        );
    }
    if value.kind != kind {
        return Err(Place::START.error("a logic expression cannot hold a number"));
    }
    Ok(formula)
}

impl Formula {
    /// The expression of `hc900.MATH`.
    pub fn hc900_math(text: &str) -> Result<Self, SyntaxError> {
        if text.chars().count() > MATH_LENGTH_LIMIT {
            let message = format!("the text is over the limit of {MATH_LENGTH_LIMIT} characters");
            return Err(Place::START.error(message));
        }
        // Here the end of the text counts as a token.
        compile(text, &MATH, Kind::Real, 1)
    }

    /// The expression of `hc900.BOOL`.
    pub fn hc900_bool(text: &str) -> Result<Self, SyntaxError> {
        compile(text, &LOGIC, Kind::Bool, 0)
    }
}
