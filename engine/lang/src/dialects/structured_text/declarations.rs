//! The `VAR` sections at the head of a script.

use crate::compiler::{Array, Compiler, Symbol, check_pin};
use crate::error::Parsed;
use crate::lexer::{Class, Token};
use crate::machine::Op;
use crate::{Kind, Pin};
use bumpless_signal::Scalar;

const DIMENSION_LIMIT: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Input,
    Output,
    Kept,
    Constant,
    Temporary,
}

/// What follows the colon of a declaration.
struct Declared {
    kind: Kind,
    /// Empty for a single value.
    dimensions: Vec<(i32, u32)>,
    count: usize,
    /// The leading values; the rest are zero.
    initial: Vec<Scalar>,
}

pub(super) fn kind_named(word: &str) -> Option<Kind> {
    match word.to_lowercase().as_str() {
        "bool" => Some(Kind::Bool),
        "sint" | "int" | "dint" | "lint" | "usint" | "uint" | "udint" | "ulint" => Some(Kind::Int),
        "byte" | "word" | "dword" | "lword" => Some(Kind::Int),
        "real" | "lreal" | "time" | "ltime" => Some(Kind::Real),
        _ => None,
    }
}

/// Parses every section, and returns the outputs with their slots.
pub(super) fn sections(compiler: &mut Compiler) -> Parsed<Vec<(Pin, usize)>> {
    let mut outputs = Vec::new();
    while let Some(section) = heading(compiler) {
        compiler.eat("retain");
        while !compiler.eat("end_var") {
            if !compiler.sees_name() {
                return Err(compiler.expected("a name or `END_VAR`"));
            }
            let names = compiler.names()?;
            let declared = declared(compiler)?;
            for name in &names {
                declare(compiler, section, name, &declared, &mut outputs)?;
            }
            compiler.expect(";")?;
        }
    }
    Ok(outputs)
}

fn heading(compiler: &mut Compiler) -> Option<Section> {
    let headings = [
        ("var_input", Section::Input),
        ("var_output", Section::Output),
        ("var_temp", Section::Temporary),
        ("var", Section::Kept),
    ];
    let (_, section) = headings.into_iter().find(|(word, _)| compiler.eat(word))?;
    Some(if section == Section::Kept && compiler.eat("constant") {
        Section::Constant
    } else {
        section
    })
}

fn declared(compiler: &mut Compiler) -> Parsed<Declared> {
    let dimensions = if compiler.eat("array") { dimensions(compiler)? } else { Vec::new() };
    let count = dimensions.iter().fold(1, |count: usize, (_, n)| count.saturating_mul(*n as usize));
    let kind = kind_named(&compiler.peek().text)
        .ok_or_else(|| compiler.expected("a type such as `BOOL`, `INT` or `REAL`"))?;
    compiler.next();
    let initial = match (compiler.eat(":="), dimensions.is_empty()) {
        (false, _) => Vec::new(),
        (true, true) => vec![constant(compiler, kind)?],
        (true, false) => elements(compiler, kind, count)?,
    };
    Ok(Declared { kind, dimensions, count, initial })
}

/// IEC also writes the booleans as 0 and 1.
fn constant(compiler: &mut Compiler, kind: Kind) -> Parsed<Scalar> {
    match compiler.peek().class {
        Class::Number(Scalar::Int(bit @ (0 | 1))) if kind == Kind::Bool => {
            compiler.next();
            Ok(Scalar::Bool(bit == 1))
        }
        _ => compiler.constant(kind),
    }
}

/// `[1..3, 0..7] OF`
fn dimensions(compiler: &mut Compiler) -> Parsed<Vec<(i32, u32)>> {
    let mut dimensions = Vec::new();
    compiler.expect("[")?;
    while dimensions.is_empty() || compiler.eat(",") {
        let place = compiler.peek().place;
        if dimensions.len() == DIMENSION_LIMIT {
            return Err(place.error(format!("an array has at most {DIMENSION_LIMIT} dimensions")));
        }
        let first = i32::try_from(compiler.constant(Kind::Int)?.to_int());
        compiler.expect("..")?;
        match (first, i32::try_from(compiler.constant(Kind::Int)?.to_int())) {
            (Ok(first), Ok(last)) if first <= last => {
                dimensions.push((first, first.abs_diff(last).saturating_add(1)));
            }
            _ => return Err(place.error("the bounds must fit 32 bits, the lower one first")),
        }
    }
    compiler.expect("]")?;
    compiler.expect("of")?;
    Ok(dimensions)
}

/// `[1, 2, 6(0)]`, where a number before a bracket repeats the value in it.
fn elements(compiler: &mut Compiler, kind: Kind, count: usize) -> Parsed<Vec<Scalar>> {
    compiler.check_room(count)?;
    let mut values = Vec::new();
    compiler.expect("[")?;
    loop {
        let place = compiler.peek().place;
        let repeats = match compiler.peek().class {
            Class::Number(Scalar::Int(repeats)) if compiler.ahead(1).is("(") => {
                compiler.next();
                usize::try_from(repeats).unwrap_or(usize::MAX)
            }
            _ => 1,
        };
        if repeats > count - values.len() {
            return Err(place.error(format!("the array has only {count} element(s)")));
        }
        values.extend(std::iter::repeat_n(constant(compiler, kind)?, repeats));
        if !compiler.eat(",") {
            compiler.expect("]")?;
            return Ok(values);
        }
    }
}

fn declare(
    compiler: &mut Compiler,
    section: Section,
    name: &Token,
    Declared { kind, dimensions, count, initial }: &Declared,
    outputs: &mut Vec<(Pin, usize)>,
) -> Parsed<()> {
    if !dimensions.is_empty() {
        if !matches!(section, Section::Kept | Section::Constant) {
            return Err(name.place.error("an array belongs in `VAR` or `VAR CONSTANT`"));
        }
        let slot = compiler.allocate(*kind, *count)?;
        compiler.variables.values[slot..][..initial.len()].copy_from_slice(initial);
        let read_only = section == Section::Constant;
        if read_only {
            // An edited table must take effect, not live on in the variables.
            initial.iter().for_each(|value| compiler.variables.record(&format!("{value},")));
        }
        let array = Array { slot, kind: *kind, dimensions: dimensions.clone(), read_only };
        return compiler.declare(name, Symbol::Array(array));
    }
    let initial = initial.first().copied().unwrap_or(kind.zero());
    let pin = Pin { initial, ..Pin::new(&name.text, *kind) };
    if matches!(section, Section::Input | Section::Output) {
        check_pin(name, compiler.inputs.len() + outputs.len())?;
    }
    let symbol = match section {
        Section::Constant => Symbol::Constant(initial),
        Section::Input => {
            compiler.inputs.push(pin);
            Symbol::Input(compiler.inputs.len() - 1)
        }
        Section::Output | Section::Kept | Section::Temporary => {
            let variable = compiler.variable(*kind)?;
            compiler.variables.values[variable.slot] = initial;
            if section == Section::Output {
                outputs.push((pin, variable.slot));
            } else if section == Section::Temporary {
                compiler.emit(Op::Push(initial));
                compiler.store(variable);
            }
            Symbol::Variable(variable)
        }
    };
    compiler.declare(name, symbol)
}
