//! The C syntax.

use super::{SHIFT_LEFT, SHIFT_RIGHT, kind_named, library};
use crate::compiler::{Compiler, Dialect, Symbol, Variable};
use crate::error::Parsed;
use crate::functions::ELEMENTARY;
use crate::lexer::{Class, Lexicon};
use crate::machine::Op;
use crate::operators::{
    ADD, AND, DIVIDE, EQUAL, Infix, MULTIPLY, NEGATE, OR, ORDERINGS, Prefix, SUBTRACT, SUMS,
    UNEQUAL, XOR,
};
use bumpless_signal::Scalar;

pub(super) static C: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: &[
            "=", "+=", "-=", "*=", "/=", "++", "--", ":", ";", ",", "..", "==", "!=", "<=", ">=",
            "<", ">", "<<", ">>", "+", "-", "*", "/", "%", "^", "&&", "||", "&", "!", "(", ")",
            "{", "}",
        ],
        comments: &[("/*", "*/"), ("//", "\n")],
        quote: Some('"'),
        hex_prefix: Some("0x"),
        integers: true,
        ..Lexicon::PLAIN
    },
    infix: &[
        &[("||", OR)],
        &[("&&", AND)],
        &[("^", XOR)],
        &[("==", EQUAL), ("!=", UNEQUAL)],
        ORDERINGS,
        &[("<<", SHIFT_LEFT), (">>", SHIFT_RIGHT)],
        SUMS,
        &[("*", MULTIPLY), ("/", DIVIDE), ("%", Infix::Int(i64::checked_rem))],
    ],
    prefix: &[("-", NEGATE), ("+", Prefix::Plus), ("!", Prefix::Not)],
    functions: &[ELEMENTARY, library::FUNCTIONS],
    keywords: &[
        "void", "break", "continue", "return", "if", "else", "switch", "case", "default", "while",
        "do", "for", "true", "false",
    ],
    other_name: library::constant,
    ..Dialect::PLAIN
};

const UPDATES: [(&str, Infix); 6] = [
    ("+=", ADD),
    ("-=", SUBTRACT),
    ("*=", MULTIPLY),
    ("/=", DIVIDE),
    ("++", ADD),
    ("--", SUBTRACT),
];

pub(super) fn program(compiler: &mut Compiler) -> Parsed<()> {
    while !compiler.peek().is("{") {
        if compiler.ahead(2).is("(") {
            routine(compiler)?;
        } else if sees_declaration(compiler) {
            declaration(compiler)?;
        } else {
            return Err(compiler.expected("a declaration or the `{` of the main block"));
        }
    }
    super::begin_main(compiler);
    block(compiler)
}

/// `Int` is also a function.
fn sees_declaration(compiler: &Compiler) -> bool {
    kind_named(compiler.peek()).is_some() && compiler.ahead(1).class == Class::Word
}

fn declaration(compiler: &mut Compiler) -> Parsed<()> {
    let kind = super::type_name(compiler)?;
    loop {
        let name = compiler.name()?;
        super::variables(compiler, &[name], kind)?;
        if !compiler.eat(",") {
            return compiler.expect(";");
        }
    }
}

fn routine(compiler: &mut Compiler) -> Parsed<()> {
    let result = if compiler.eat("void") { None } else { Some(super::type_name(compiler)?) };
    let name = compiler.name()?;
    compiler.expect("(")?;
    let mut parameters = Vec::new();
    while !compiler.eat(")") {
        if !parameters.is_empty() {
            compiler.expect(",")?;
        }
        let kind = super::type_name(compiler)?;
        let by_reference = compiler.eat("&");
        parameters.push((compiler.name()?, Variable { by_reference, ..compiler.variable(kind)? }));
    }
    super::routine(compiler, &name, parameters, result, |compiler, _| block(compiler))
}

fn block(compiler: &mut Compiler) -> Parsed<()> {
    compiler.expect("{")?;
    compiler.scoped(statements)?;
    compiler.expect("}")
}

fn statements(compiler: &mut Compiler) -> Parsed<()> {
    while !compiler.at_end() && !compiler.peek().is_any(&["}", "case", "default"]) {
        statement(compiler)?;
    }
    Ok(())
}

fn statement(compiler: &mut Compiler) -> Parsed<()> {
    if compiler.peek().is("{") {
        return compiler.nested(block);
    }
    if sees_declaration(compiler) {
        return declaration(compiler);
    }
    compiler.emit(Op::Statement);
    compiler.nested(|compiler| {
        if compiler.eat("if") {
            return compiler.branches(guard, statement, super::else_if);
        } else if compiler.eat("switch") {
            return compiler.scoped(switch);
        } else if compiler.eat("for") {
            return compiler.scoped(for_loop);
        } else if compiler.eat("while") {
            compiler.expect("(")?;
            return compiler.while_loop(")", statement);
        } else if compiler.eat("do") {
            compiler.repeat_loop(statement, "while", true)?;
        } else if compiler.eat("return") {
            leave(compiler)?;
        } else if compiler.peek().is_any(&["break", "continue"]) {
            compiler.leave_loop()?;
        } else {
            simple(compiler)?;
        }
        compiler.expect(";")
    })
}

fn guard(compiler: &mut Compiler) -> Parsed<usize> {
    compiler.expect("(")?;
    let jump = compiler.unless()?;
    compiler.expect(")")?;
    Ok(jump)
}

fn leave(compiler: &mut Compiler) -> Parsed<()> {
    if !compiler.peek().is(";") {
        if let Some(Symbol::Unfinished(Some(result))) = super::current_routine(compiler) {
            compiler.expression_as(result.kind)?;
            compiler.store(result);
        } else {
            compiler.expression()?;
            compiler.emit(Op::Pop);
        }
    }
    super::leave(compiler);
    Ok(())
}

/// An assignment, a call, or nothing.
fn simple(compiler: &mut Compiler) -> Parsed<()> {
    if compiler.peek().is_any(&[";", ")"]) {
        return Ok(());
    }
    if compiler.ahead(1).is("=") {
        return compiler.assignment("=");
    }
    let Some((_, rule)) = UPDATES.into_iter().find(|(text, _)| compiler.ahead(1).is(text)) else {
        return super::call_statement(compiler, "=");
    };
    let variable = compiler.assignable()?;
    let operator = compiler.next();
    compiler.load(variable);
    let operand = if operator.is_any(&["++", "--"]) {
        compiler.literal(Scalar::Int(1))
    } else {
        compiler.expression()?
    };
    let kind = compiler.infix(rule, variable.kind, operand.kind, &operator)?;
    compiler.convert(kind, variable.kind, operator.place)?;
    compiler.store(variable);
    Ok(())
}

fn switch(compiler: &mut Compiler) -> Parsed<()> {
    compiler.expect("(")?;
    let selector = compiler.kept(None)?;
    compiler.expect(")")?;
    compiler.expect("{")?;
    let mut to_end = Vec::new();
    while compiler.eat("case") {
        to_end.push(compiler.arm(selector, statements)?);
    }
    if compiler.eat("default") {
        compiler.expect(":")?;
        statements(compiler)?;
    }
    compiler.land(to_end);
    compiler.expect("}")
}

/// The step comes before the body in the text, so the code jumps over it and back.
fn for_loop(compiler: &mut Compiler) -> Parsed<()> {
    compiler.expect("(")?;
    if sees_declaration(compiler) {
        declaration(compiler)?;
    } else {
        simple(compiler)?;
        compiler.expect(";")?;
    }
    let test = compiler.here();
    let to_end = if compiler.peek().is(";") { None } else { Some(compiler.unless()?) };
    compiler.expect(";")?;
    let to_body = compiler.emit(Op::Jump(0));
    let step = compiler.here();
    simple(compiler)?;
    compiler.expect(")")?;
    compiler.emit(Op::Jump(test));
    compiler.land([to_body]);
    let breaks = compiler.loop_body(statement)?;
    compiler.emit(Op::Jump(step));
    compiler.land(breaks.into_iter().chain(to_end));
    Ok(())
}
