//! The Pascal syntax.

use super::{SHIFT_LEFT, SHIFT_RIGHT, library};
use crate::compiler::{Compiler, Dialect, Symbol, Variable};
use crate::error::Parsed;
use crate::functions::ELEMENTARY;
use crate::lexer::{Lexicon, Token};
use crate::machine::Op;
use crate::operators::{
    ADD, AND, AT_LEAST, AT_MOST, EQUAL, GREATER, Infix, LESS, MULTIPLY, NEGATE, OR, Prefix,
    SUBTRACT, UNEQUAL, XOR,
};

pub(super) static PASCAL: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: &[
            ":=", ":", ";", ",", ".", "..", "=", "<>", "<=", ">=", "<", ">", "+", "-", "*", "/",
            "(", ")",
        ],
        comments: &[("{", "}"), ("(*", "*)"), ("//", "\n")],
        quote: Some('\''),
        hex_prefix: Some("$"),
        integers: true,
        ..Lexicon::PLAIN
    },
    infix: &[
        &[
            ("=", EQUAL),
            ("<>", UNEQUAL),
            ("<", LESS),
            ("<=", AT_MOST),
            (">", GREATER),
            (">=", AT_LEAST),
        ],
        &[("+", ADD), ("-", SUBTRACT), ("or", OR), ("xor", XOR)],
        &[
            ("*", MULTIPLY),
            ("/", Infix::Real(|a, b| a / b)),
            ("div", Infix::Int(i64::checked_div)),
            ("mod", Infix::Int(i64::checked_rem)),
            ("and", AND),
            ("shl", SHIFT_LEFT),
            ("shr", SHIFT_RIGHT),
        ],
    ],
    prefix: &[("-", NEGATE), ("+", Prefix::Plus), ("not", Prefix::Invert)],
    functions: &[ELEMENTARY, library::FUNCTIONS],
    keywords: &[
        "program",
        "const",
        "var",
        "procedure",
        "function",
        "begin",
        "end",
        "break",
        "continue",
        "exit",
        "if",
        "then",
        "else",
        "case",
        "of",
        "while",
        "do",
        "repeat",
        "until",
        "for",
        "to",
        "downto",
        "not",
        "div",
        "mod",
        "and",
        "shl",
        "shr",
        "or",
        "xor",
        "true",
        "false",
    ],
    other_name: library::constant,
    ..Dialect::PLAIN
};

pub(super) fn program(compiler: &mut Compiler) -> Parsed<()> {
    if compiler.eat("program") {
        compiler.name()?;
        compiler.expect(";")?;
    }
    declarations(compiler)?;
    while compiler.peek().is_any(&["procedure", "function"]) {
        routine(compiler)?;
        declarations(compiler)?;
    }
    super::begin_main(compiler);
    block(compiler)?;
    compiler.expect(".")
}

fn declarations(compiler: &mut Compiler) -> Parsed<()> {
    while compiler.peek().is_any(&["const", "var"]) {
        let constants = compiler.next().is("const");
        while compiler.sees_name() {
            if constants {
                let name = compiler.next();
                compiler.expect("=")?;
                let value = Variable { read_only: true, ..compiler.kept(None)? };
                compiler.declare(&name, Symbol::Variable(value))?;
            } else {
                let names = compiler.names()?;
                let kind = super::type_name(compiler)?;
                super::variables(compiler, &names, kind)?;
            }
            compiler.expect(";")?;
        }
    }
    Ok(())
}

fn routine(compiler: &mut Compiler) -> Parsed<()> {
    let is_function = compiler.next().is("function");
    let name = compiler.name()?;
    let parameters = parameters(compiler)?;
    let mut result = None;
    if is_function {
        compiler.expect(":")?;
        result = Some(super::type_name(compiler)?);
    }
    compiler.expect(";")?;
    super::routine(compiler, &name, parameters, result, |compiler, result| {
        if let Some(result) = result {
            compiler.define("result", Symbol::Variable(result));
        }
        declarations(compiler)?;
        block(compiler)
    })?;
    compiler.expect(";")
}

fn parameters(compiler: &mut Compiler) -> Parsed<Vec<(Token, Variable)>> {
    let mut parameters = Vec::new();
    if !compiler.eat("(") || compiler.eat(")") {
        return Ok(parameters);
    }
    loop {
        let by_reference = compiler.eat("var");
        let read_only = !by_reference && compiler.eat("const");
        let names = compiler.names()?;
        let kind = super::type_name(compiler)?;
        for name in names {
            parameters
                .push((name, Variable { by_reference, read_only, ..compiler.variable(kind)? }));
        }
        if !compiler.eat(";") {
            compiler.expect(")")?;
            return Ok(parameters);
        }
    }
}

fn block(compiler: &mut Compiler) -> Parsed<()> {
    compiler.expect("begin")?;
    statements(compiler)?;
    if compiler.eat("end") { Ok(()) } else { Err(compiler.expected("`;` or `end`")) }
}

fn statements(compiler: &mut Compiler) -> Parsed<()> {
    statement(compiler)?;
    while compiler.eat(";") {
        statement(compiler)?;
    }
    Ok(())
}

/// A statement, which may be empty.
fn statement(compiler: &mut Compiler) -> Parsed<()> {
    if compiler.at_end() || compiler.peek().is_any(&[";", "end", "else", "until"]) {
        return Ok(());
    }
    if compiler.peek().is("begin") {
        return compiler.nested(block);
    }
    compiler.emit(Op::Statement);
    compiler.nested(|compiler| {
        if compiler.eat("if") {
            compiler.branches(Compiler::unless_then, statement, super::else_if)
        } else if compiler.eat("case") {
            case(compiler)
        } else if compiler.eat("while") {
            compiler.while_loop("do", statement)
        } else if compiler.eat("repeat") {
            compiler.repeat_loop(statements, "until", false)
        } else if compiler.eat("for") {
            compiler.counted_loop(statement)
        } else if compiler.eat("exit") {
            super::leave(compiler);
            Ok(())
        } else if compiler.peek().is_any(&["break", "continue"]) {
            compiler.leave_loop()
        } else if compiler.ahead(1).is(":=") {
            compiler.assignment(":=")
        } else {
            super::call_statement(compiler, ":=")
        }
    })
}

fn case(compiler: &mut Compiler) -> Parsed<()> {
    let selector = compiler.kept(None)?;
    compiler.expect("of")?;
    let mut to_end = Vec::new();
    while !compiler.peek().is_any(&["else", "end"]) {
        to_end.push(compiler.arm(selector, statement)?);
        compiler.eat(";");
    }
    if compiler.eat("else") {
        statements(compiler)?;
    }
    compiler.land(to_end);
    compiler.expect("end")
}
