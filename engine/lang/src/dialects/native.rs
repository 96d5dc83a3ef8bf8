//! The formulas of `expr`, and the standard functions that Structured Text shares with them.

use crate::compiler::{Compiler, Dialect, check_pin};
use crate::error::Parsed;
use crate::expression::Typed;
use crate::functions::{ELEMENTARY, Function, LOG_AND_ARCS};
use crate::lexer::{Lexicon, Token};
use crate::operators::{
    AND, DIVIDE, EQUAL, Infix, MULTIPLY, NEGATE, OR, ORDERINGS, POWER, Prefix, REMAINDER, SUMS,
    UNEQUAL, XOR,
};
use crate::{Formula, Kind, Pin, SyntaxError};
use bumpless_signal::{Quality, Scalar};

// Spelled as comparisons: `f64::min` may give either zero for 0 and -0, by processor.
const MIN: Infix = Infix::Number(|a, b| Some(a.min(b)), |a, b| if b < a { b } else { a });
const MAX: Infix = Infix::Number(|a, b| Some(a.max(b)), |a, b| if b > a { b } else { a });

pub(super) const STANDARD: &[(&str, Function)] = &[
    ("atan2", Function::Chain(&[Infix::Real(libm::atan2)])),
    ("expt", Function::Chain(&[POWER])),
    ("trunc", Function::Whole(libm::trunc)),
    ("round", Function::Whole(libm::round)),
    ("floor", Function::Whole(libm::floor)),
    ("ceil", Function::Whole(libm::ceil)),
    ("min", Function::Fold(MIN)),
    ("max", Function::Fold(MAX)),
    ("limit", Function::Chain(&[MAX, MIN])),
    ("sel", Function::Select(Kind::Bool)),
    ("mux", Function::Select(Kind::Int)),
    ("is_good", Function::Has(Quality::Good)),
    ("is_uncertain", Function::Has(Quality::Uncertain)),
    ("is_bad", Function::Has(Quality::Bad)),
];

static FORMULA: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: &[
            "?", ":", "||", "&&", "=", "==", "<>", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/",
            "%", "!", "**", "^", "(", ")", ",",
        ],
        comments: &[("(*", "*)"), ("//", "\n")],
        iec_literals: true,
        ..Lexicon::PLAIN
    },
    infix: &[
        &[("or", OR), ("||", OR)],
        &[("xor", XOR)],
        &[("and", AND), ("&&", AND)],
        &[("=", EQUAL), ("==", EQUAL), ("<>", UNEQUAL), ("!=", UNEQUAL)],
        ORDERINGS,
        SUMS,
        &[("*", MULTIPLY), ("/", DIVIDE), ("mod", REMAINDER), ("%", REMAINDER)],
        &[("**", POWER), ("^", POWER)],
    ],
    prefix: &[("-", NEGATE), ("+", Prefix::Plus), ("not", Prefix::Not), ("!", Prefix::Not)],
    functions: &[ELEMENTARY, LOG_AND_ARCS, STANDARD],
    keywords: &["or", "xor", "and", "not", "mod", "true", "false"],
    other_name: new_input,
    ..Dialect::PLAIN
};

fn new_input(compiler: &mut Compiler, name: &Token) -> Parsed<Typed> {
    if compiler.peek().is("(") {
        return Err(compiler.unknown(name));
    }
    if name.is("pi") {
        return Ok(compiler.literal(Scalar::Real(std::f64::consts::PI)));
    }
    check_pin(name, compiler.inputs.len())?;
    let number = compiler.add_input(Pin::new(&name.text, Kind::Real));
    Ok(compiler.input(number))
}

impl Formula {
    /// The formula of `expr`. Each name in it is a real input; the result is a real or a boolean.
    pub fn native(text: &str) -> Result<Self, SyntaxError> {
        Ok(Compiler::new(text, &FORMULA)?.whole_formula(None)?.0)
    }
}
