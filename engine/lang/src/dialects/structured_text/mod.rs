//! The subset of IEC 61131-3 Structured Text that `script` runs.

mod declarations;
mod statements;

use super::native::STANDARD;
use crate::compiler::{Compiler, Dialect, Symbol, Variable};
use crate::error::Parsed;
use crate::expression::Typed;
use crate::functions::{ELEMENTARY, Function, LOG_AND_ARCS};
use crate::lexer::{Lexicon, Token};
use crate::machine::{Budget, Code, Inputs};
use crate::operators::{
    AND, DIVIDE, EQUAL, Infix, MULTIPLY, NEGATE, OR, ORDERINGS, POWER, Prefix, REMAINDER, SUMS,
    UNEQUAL, XOR,
};
use crate::{Fault, Kind, Pin, SyntaxError, Variables};
use bumpless_signal::{Quality, Sample, Scalar};

/// The instructions that one run may take, unless the block says otherwise.
pub const DEFAULT_BUDGET: u32 = 100_000;

/// The first variable of every script: the seconds since its last run.
const DT: Variable = Variable { slot: 0, kind: Kind::Real, by_reference: false, read_only: true };

const SHIFTS: &[(&str, Function)] = &[
    ("shl", Function::Chain(&[Infix::Int(|bits, count| shift(bits, count, u64::checked_shl))])),
    ("shr", Function::Chain(&[Infix::Int(|bits, count| shift(bits, count, u64::checked_shr))])),
];

static STRUCTURED_TEXT: Dialect = Dialect {
    lexicon: Lexicon {
        symbols: &[
            ":=", ":", ";", ",", "..", "=", "<>", "<=", ">=", "<", ">", "+", "-", "*", "/", "**",
            "&", "(", ")", "[", "]",
        ],
        comments: &[("(*", "*)"), ("/*", "*/"), ("//", "\n"), ("{", "}")],
        integers: true,
        iec_literals: true,
        ..Lexicon::PLAIN
    },
    infix: &[
        &[("or", OR)],
        &[("xor", XOR)],
        &[("and", AND), ("&", AND)],
        &[("=", EQUAL), ("<>", UNEQUAL)],
        ORDERINGS,
        SUMS,
        &[("*", MULTIPLY), ("/", DIVIDE), ("mod", REMAINDER)],
        &[("**", POWER)],
    ],
    prefix: &[("-", NEGATE), ("+", Prefix::Plus), ("not", Prefix::Invert)],
    functions: &[ELEMENTARY, LOG_AND_ARCS, STANDARD, SHIFTS],
    keywords: &[
        "var",
        "var_input",
        "var_output",
        "var_temp",
        "end_var",
        "constant",
        "retain",
        "array",
        "of",
        "if",
        "then",
        "elsif",
        "else",
        "end_if",
        "case",
        "end_case",
        "for",
        "to",
        "by",
        "do",
        "end_for",
        "while",
        "end_while",
        "repeat",
        "until",
        "end_repeat",
        "exit",
        "continue",
        "return",
        "or",
        "xor",
        "and",
        "not",
        "mod",
        "true",
        "false",
        "function_block",
        "end_function_block",
        "end_program",
    ],
    strict: true,
    other_name: built_in,
    ..Dialect::PLAIN
};

fn shift(bits: i64, count: i64, by: fn(u64, u32) -> Option<u64>) -> Option<i64> {
    let count = u32::try_from(count.min(64)).ok()?;
    Some(by(bits.cast_unsigned(), count).unwrap_or(0).cast_signed())
}

/// `DT`, `PI`, and conversions such as `REAL_TO_INT` and `TO_REAL`.
fn built_in(compiler: &mut Compiler, name: &Token) -> Parsed<Typed> {
    if name.is("dt") {
        return Ok(compiler.load(DT));
    }
    if name.is("pi") {
        return Ok(compiler.literal(Scalar::Real(std::f64::consts::PI)));
    }
    // IEC leaves the unit of a converted TIME to each maker, so a guess would mislead.
    let plain = |word: &str| declarations::kind_named(word).filter(|_| !word.ends_with("time"));
    let lower = name.text.to_lowercase();
    let target = match lower.split_once("_to_") {
        Some((from, to)) => plain(from).and(plain(to)),
        None => lower.strip_prefix("to_").and_then(plain),
    };
    match target {
        Some(Kind::Int) => compiler.apply(name, Function::Whole(libm::rint)),
        Some(kind) => compiler.apply(name, Function::Convert(kind)),
        None => Err(compiler.unknown(name)),
    }
}

/// A compiled Structured Text program.
#[derive(Clone, Debug)]
pub struct Script {
    code: Code,
    inputs: Vec<Pin>,
    outputs: Vec<Pin>,
    output_slots: Vec<usize>,
    initial: Variables,
}

impl Script {
    pub fn structured_text(source: &str) -> Result<Self, SyntaxError> {
        let mut compiler = Compiler::new(source, &STRUCTURED_TEXT)?;
        compiler.allocate(DT.kind, 1)?;
        compiler.variables.record("dt");
        let wrapper = ["function_block", "program"]
            .into_iter()
            .find(|word| compiler.peek().is(word) && !compiler.ahead(1).is(":="));
        if wrapper.is_some() {
            compiler.next();
            compiler.name()?;
        }
        let (outputs, output_slots) = declarations::sections(&mut compiler)?.into_iter().unzip();
        statements::list(&mut compiler)?;
        if let Some(word) = wrapper {
            compiler.expect(&format!("end_{word}"))?;
        }
        if !compiler.at_end() {
            return Err(compiler.expected("a statement"));
        }
        let code = compiler.take_code()?;
        Ok(Self {
            code,
            inputs: compiler.inputs,
            outputs,
            output_slots,
            initial: compiler.variables,
        })
    }

    /// The pins that `run` asks for by position.
    pub fn inputs(&self) -> &[Pin] {
        &self.inputs
    }

    pub fn outputs(&self) -> &[Pin] {
        &self.outputs
    }

    /// The variables before the first run.
    pub fn variables(&self) -> Variables {
        self.initial.clone()
    }

    /// Runs the statements once, and returns the worst quality of the inputs that they read.
    /// After a fault the variables keep what had been assigned until then.
    pub fn run(
        &self,
        variables: &mut Variables,
        dt_s: f64,
        budget: u32,
        input: impl FnMut(usize) -> Sample,
    ) -> Result<Quality, Fault> {
        variables.fit(&self.initial);
        variables.values[DT.slot] = DT.kind.cast(Scalar::Real(dt_s))?;
        let budget = Budget { instructions: budget, ..Budget::UNLIMITED };
        Ok(self.code.run(0, &mut variables.values, &mut Inputs(input), budget)?.quality)
    }

    /// The value of an output, by its position in `outputs`.
    pub fn output(&self, variables: &Variables, number: usize) -> Scalar {
        let value = self.output_slots.get(number).and_then(|slot| variables.values.get(*slot));
        value.copied().unwrap_or(Scalar::Bool(false))
    }
}

/// Whether the next token names a variable, so that it begins an assignment and no case label.
fn sees_variable(compiler: &Compiler) -> bool {
    compiler.sees_name()
        && (compiler.ahead(1).is_any(&[":=", "["])
            || !matches!(compiler.lookup(compiler.peek()), Some(Symbol::Constant(_))))
}
