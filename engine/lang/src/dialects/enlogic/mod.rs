//! EnLogic's scripts, in Pascal or C. The two differ in syntax alone.

mod c;
mod library;
mod pascal;

use crate::compiler::{Compiler, Routine, Symbol, Variable};
use crate::error::Parsed;
use crate::lexer::{Class, Token};
use crate::machine::{Budget, Code, Op};
use crate::operators::Infix;
use crate::{Fault, Kind, SyntaxError, Tags, Variables};
use bumpless_signal::Scalar;

/// The instructions leave room for the statements, and stop a loop that has none.
const BUDGET: Budget = Budget { statements: 100_000, instructions: 3_000_000 };

/// The first variable of every script: whether the top-level initialisers have run.
const STARTED: Variable =
    Variable { slot: 0, kind: Kind::Bool, by_reference: false, read_only: true };

/// Under this name, which no script can write, a routine's body finds its result.
const CURRENT_ROUTINE: &str = "";

const SHIFT_LEFT: Infix = Infix::Int(|bits, count| {
    let count = u32::try_from(count).ok()?;
    bits.checked_shl(count).filter(|shifted| shifted >> count == bits)
});
const SHIFT_RIGHT: Infix = Infix::Int(|bits, count| bits.checked_shr(u32::try_from(count).ok()?));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EnlogicLanguage {
    Pascal,
    C,
}

/// A compiled EnLogic script.
#[derive(Clone, Debug)]
pub struct EnlogicScript {
    code: Code,
    initial: Variables,
    addresses: Vec<(bool, Option<i64>)>,
}

impl EnlogicScript {
    /// A name in `pins` reaches [`Tags`] as `Tag::Pin` with its position.
    pub fn compile(
        language: EnlogicLanguage,
        source: &str,
        pins: &[&str],
    ) -> Result<Self, SyntaxError> {
        let (dialect, program): (_, fn(&mut Compiler) -> Parsed<()>) = match language {
            EnlogicLanguage::Pascal => (&pascal::PASCAL, pascal::program),
            EnlogicLanguage::C => (&c::C, c::program),
        };
        let mut compiler = Compiler::new(source, dialect)?;
        compiler.allocate(STARTED.kind, 1)?;
        compiler.variables.record("started");
        compiler.outside =
            (pins.iter().zip(0..).map(|(name, number)| ((*name).to_owned(), Scalar::Int(number))))
                .collect();
        program(&mut compiler)?;
        if !compiler.at_end() {
            return Err(compiler.expected("nothing after the main block"));
        }
        let code = compiler.take_code()?;
        Ok(Self { code, initial: compiler.variables, addresses: compiler.addresses })
    }

    /// Whether it may ask for any `Tag::Address`.
    pub fn uses_addresses(&self) -> bool {
        !self.addresses.is_empty()
    }

    /// Whether it may read this address, and whether it may write it.
    pub fn may_access(&self, address: i64) -> [bool; 2] {
        [false, true].map(|writes| {
            self.addresses.contains(&(writes, None))
                || self.addresses.contains(&(writes, Some(address)))
        })
    }

    /// Runs the main block once.
    pub fn run(&self, variables: &mut Variables, tags: &mut dyn Tags) -> Result<(), Fault> {
        variables.fit(&self.initial);
        self.code.run(0, &mut variables.values, tags, BUDGET).map(drop)
    }
}

fn kind_named(token: &Token) -> Option<Kind> {
    let names: [(&[&str], _); 3] = [
        (&["integer", "int", "long"], Kind::Int),
        (&["real", "float", "double", "single"], Kind::Real),
        (&["boolean", "bool"], Kind::Bool),
    ];
    names.into_iter().find(|(names, _)| token.is_any(names)).map(|(_, kind)| kind)
}

fn type_name(compiler: &mut Compiler) -> Parsed<Kind> {
    let kind = kind_named(compiler.peek())
        .ok_or_else(|| compiler.expected("a type: `Integer`, `Real` or `Boolean`"))?;
    compiler.next();
    Ok(kind)
}

/// Declares variables of one type, and parses their `= value` if they have one.
fn variables(compiler: &mut Compiler, names: &[Token], kind: Kind) -> Parsed<()> {
    let declared = names.iter().map(|_| compiler.variable(kind)).collect::<Parsed<Vec<_>>>()?;
    if compiler.eat("=") {
        let skip = (compiler.scopes.len() == 1).then(|| {
            compiler.load(STARTED);
            compiler.emit(Op::JumpIf(true, 0))
        });
        compiler.expression_as(kind)?;
        compiler.store(declared[0]);
        for other in &declared[1..] {
            compiler.load(declared[0]);
            compiler.store(*other);
        }
        compiler.land(skip);
    }
    names
        .iter()
        .zip(declared)
        .try_for_each(|(name, one)| compiler.declare(name, Symbol::Variable(one)))
}

fn begin_main(compiler: &mut Compiler) {
    compiler.literal(Scalar::Bool(true));
    compiler.store(STARTED);
}

/// Compiles a routine where it stands, with a jump around it. It can call only those before it,
/// so there is no recursion, and its variables can be static.
fn routine(
    compiler: &mut Compiler,
    name: &Token,
    parameters: Vec<(Token, Variable)>,
    result: Option<Kind>,
    body: impl FnOnce(&mut Compiler, Option<Variable>) -> Parsed<()>,
) -> Parsed<()> {
    let result = result.map(|kind| compiler.variable(kind)).transpose()?;
    let around = compiler.emit(Op::Jump(0));
    let entry = compiler.here();
    let outer_height = std::mem::take(&mut compiler.code.stack_height);
    compiler.declare(name, Symbol::Unfinished(result))?;
    compiler.scoped(|compiler| {
        compiler.define(CURRENT_ROUTINE, Symbol::Unfinished(result));
        for (name, parameter) in &parameters {
            compiler.declare(name, Symbol::Variable(*parameter))?;
        }
        body(compiler, result)
    })?;
    compiler.emit(Op::Return);
    compiler.land([around]);
    let stack_height = std::mem::replace(&mut compiler.code.stack_height, outer_height);
    let parameters = parameters.into_iter().map(|(_, parameter)| parameter).collect();
    compiler
        .define(&name.text, Symbol::Routine(Routine { entry, parameters, result, stack_height }));
    Ok(())
}

fn current_routine(compiler: &Compiler) -> Option<Symbol> {
    let text = CURRENT_ROUTINE.to_owned();
    compiler.lookup(&Token { class: Class::Word, text, place: compiler.peek().place })
}

/// Leaves the routine, or ends the run in the main block.
fn leave(compiler: &mut Compiler) {
    compiler.emit(if current_routine(compiler).is_some() { Op::Return } else { Op::Halt });
}

/// A call whose result, if any, is not wanted.
fn call_statement(compiler: &mut Compiler, assignment: &str) -> Parsed<()> {
    if !compiler.sees_name() {
        return Err(compiler.expected("a statement"));
    }
    let name = compiler.next();
    if matches!(compiler.lookup(&name), Some(Symbol::Variable(_))) && !compiler.peek().is("(") {
        return Err(compiler.expected(&format!("`{assignment}`")));
    }
    if compiler.named(&name)?.is_some() {
        compiler.emit(Op::Pop);
    }
    Ok(())
}

/// Takes `else if`, if that is next.
fn else_if(compiler: &mut Compiler) -> bool {
    compiler.ahead(1).is("if") && compiler.eat("else") && compiler.eat("if")
}
