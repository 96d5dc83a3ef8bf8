//! The program of `k1.ALGORITHM`: arithmetic assignments to its outputs.

use crate::compiler::{Compiler, Dialect, Symbol};
use crate::lexer::Lexicon;
use crate::operators::{NEGATE, PRODUCTS, SUMS};
use crate::{Formula, Kind, Pin, SyntaxError};

const PINS_EACH_WAY: usize = 8;

static K1: Dialect = Dialect {
    lexicon: Lexicon { symbols: &["+", "-", "*", "/", "(", ")", "=", ";", "\n"], ..Lexicon::PLAIN },
    infix: &[SUMS, PRODUCTS],
    prefix: &[("-", NEGATE)],
    ..Dialect::PLAIN
};

/// One `outN = expression`.
#[derive(Clone, Debug)]
pub struct Assignment {
    /// From 0.
    pub output: usize,
    /// Its inputs are `in1` to `in8`, then `out1` to `out8`.
    pub formula: Formula,
}

/// The statements of a program, in order.
pub fn k1_program(text: &str) -> Result<Vec<Assignment>, SyntaxError> {
    let mut compiler = Compiler::new(text, &K1)?;
    for side in ["in", "out"] {
        for number in 1..=PINS_EACH_WAY {
            compiler.add_input(Pin::new(&format!("{side}{number}"), Kind::Real));
        }
    }
    let mut assignments = Vec::new();
    while !compiler.at_end() {
        if compiler.eat(";") || compiler.eat("\n") {
            continue;
        }
        let output = match compiler.lookup(compiler.peek()) {
            Some(Symbol::Input(pin)) if pin >= PINS_EACH_WAY => pin - PINS_EACH_WAY,
            _ => return Err(compiler.expected("one of `out1` to `out8`")),
        };
        compiler.next();
        compiler.expect("=")?;
        assignments.push(Assignment { output, formula: compiler.formula(None)?.0 });
        if !compiler.at_end() && !compiler.peek().is_any(&[";", "\n"]) {
            return Err(compiler.expected("an operator, `;` or a new line"));
        }
    }
    Ok(assignments)
}
