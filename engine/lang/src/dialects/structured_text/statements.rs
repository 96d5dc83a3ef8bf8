//! The statements of a script.

use super::sees_variable;
use crate::compiler::{Compiler, Symbol};
use crate::error::Parsed;
use crate::machine::Op;

const OPENERS: &[&str] = &["if", "case", "for", "while", "repeat", "exit", "continue", "return"];

/// Statements, up to the first token that begins none.
pub(super) fn list(compiler: &mut Compiler) -> Parsed<()> {
    loop {
        if compiler.peek().is_any(OPENERS) || sees_variable(compiler) {
            compiler.nested(statement)?;
        } else if !compiler.eat(";") {
            return Ok(());
        }
    }
}

fn statement(compiler: &mut Compiler) -> Parsed<()> {
    if compiler.eat("if") {
        compiler.branches(Compiler::unless_then, list, |c| c.eat("elsif"))?;
        compiler.expect("end_if")
    } else if compiler.eat("case") {
        let selector = compiler.kept(None)?;
        compiler.expect("of")?;
        let another = |c: &mut Compiler| !c.at_end() && !c.peek().is_any(c.dialect.keywords);
        compiler.branches(|c| c.labels(selector), list, another)?;
        compiler.expect("end_case")
    } else if compiler.eat("for") {
        compiler.counted_loop(list)?;
        compiler.expect("end_for")
    } else if compiler.eat("while") {
        compiler.while_loop("do", list)?;
        compiler.expect("end_while")
    } else if compiler.eat("repeat") {
        compiler.repeat_loop(list, "until", false)?;
        compiler.eat(";");
        compiler.expect("end_repeat")
    } else {
        if compiler.eat("return") {
            compiler.emit(Op::Halt);
        } else if compiler.peek().is_any(&["exit", "continue"]) {
            compiler.leave_loop()?;
        } else {
            assignment(compiler)?;
        }
        compiler.expect(";")
    }
}

fn assignment(compiler: &mut Compiler) -> Parsed<()> {
    match compiler.lookup(compiler.peek()) {
        Some(Symbol::Array(array)) if !array.read_only => {
            compiler.next();
            compiler.element(&array)?;
            compiler.expect(":=")?;
            compiler.expression_as(array.kind)?;
            compiler.emit(Op::StoreAt(array.slot));
            Ok(())
        }
        _ => compiler.assignment(":="),
    }
}
