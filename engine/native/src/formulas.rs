//! Users' own formulas and scripts. `docs/languages.md` describes the languages.

use bumpless_engine::{Sample, Scalar, prelude::*};
use bumpless_lang::{Fault, Formula, Pin, Variables};

const GROUP: &str = "Formulas and scripts";

pub(crate) const BLOCKS: &[BlockType] = &[Expr::TYPE, Script::TYPE];

/// A pin whose type the user's text decides.
enum Typed<B, I, R> {
    Bool(B),
    Int(I),
    Real(R),
}

type AnyInput = Typed<Input<bool>, Input<i64>, Input<f64>>;
type AnyOutput = Typed<Output<bool>, Output<i64>, Output<f64>>;

impl AnyInput {
    fn add(setup: &mut Setup, pin: &Pin) -> Self {
        const DOC: &str = "An input that the text names.";
        match pin.initial {
            Scalar::Bool(on) => Self::Bool(setup.add_input(&pin.name, on, DOC)),
            Scalar::Int(whole) => Self::Int(setup.add_input(&pin.name, whole, DOC)),
            Scalar::Real(real) => Self::Real(setup.add_input(&pin.name, real, DOC)),
        }
    }

    fn sample(&self, io: &Io) -> Sample {
        let (value, quality) = match *self {
            Self::Bool(pin) => (Scalar::Bool(io.peek(pin)), io.quality(pin)),
            Self::Int(pin) => (Scalar::Int(io.peek(pin)), io.quality(pin)),
            Self::Real(pin) => (Scalar::Real(io.peek(pin)), io.quality(pin)),
        };
        Sample { value, quality }
    }
}

impl AnyOutput {
    fn add(setup: &mut Setup, pin: &Pin) -> Self {
        const DOC: &str = "An output that the text declares.";
        match pin.initial {
            Scalar::Bool(on) => Self::Bool(setup.add_output(&pin.name, on, DOC)),
            Scalar::Int(whole) => Self::Int(setup.add_output(&pin.name, whole, DOC)),
            Scalar::Real(real) => Self::Real(setup.add_output(&pin.name, real, DOC)),
        }
    }

    /// With no value it holds, and is bad.
    fn set(&self, io: &mut Io, value: Option<Scalar>) {
        match (self, value) {
            (Self::Bool(pin), Some(value)) => io.set(*pin, value.to_bool()),
            (Self::Int(pin), Some(value)) => io.set(*pin, value.to_int()),
            (Self::Real(pin), Some(value)) => io.set(*pin, value.to_real()),
            (Self::Bool(pin), None) => io.hold_bad(*pin),
            (Self::Int(pin), None) => io.hold_bad(*pin),
            (Self::Real(pin), None) => io.hold_bad(*pin),
        }
    }
}

block! {
    /// A formula, such as `k * sqrt(max(dp, 0))`. Each name in it becomes a real input.
    ///
    /// The output `out` is a bool if the formula is a comparison or logic, and otherwise a real. It
    /// has the worst quality of the inputs that were read. With no finite result it holds, and is bad.
    pub(crate) Expr("expr", GROUP) {
        param expr: String = "0", "The formula.";
        derived compiled: CompiledFormula;
    }
    .example("expr = \"k * sqrt(max(dp, 0))\"\nk = 12.5")
}

pub(crate) struct CompiledFormula {
    formula: Formula,
    inputs: Vec<AnyInput>,
    out: AnyOutput,
}

impl Block for Expr {
    fn setup(&self, setup: &mut Setup) {
        match Formula::native(setup.get(self.expr)) {
            Ok(formula) if formula.inputs().iter().any(|pin| pin.name == "out") => {
                setup
                    .refuse(self.expr, "cannot read `out`: use another name, and wire `out` to it");
            }
            Ok(formula) => {
                let inputs = formula.inputs().iter().map(|pin| AnyInput::add(setup, pin)).collect();
                let out = match formula.kind() {
                    bumpless_lang::Kind::Bool => {
                        Typed::Bool(setup.add_output("out", false, "The result."))
                    }
                    _ => Typed::Real(setup.add_output("out", 0.0, "The result.")),
                };
                setup.keep(self.compiled, CompiledFormula { formula, inputs, out });
            }
            Err(error) => setup.refuse(self.expr, format!("has a mistake at {error}")),
        }
    }

    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(CompiledFormula { formula, inputs, out }) = io.get(self.compiled) else { return };
        let result = formula.eval(|number| inputs[number].sample(io)).ok();
        io.degrade(result.map_or(Quality::Bad, |sample| sample.quality));
        out.set(io, result.map(|sample| sample.value));
    }
}

words! {
    pub(crate) Trouble {
        None = "none", NotFinite = "not_finite", Integer = "integer", Index = "index",
        Budget = "budget",
    }
}

block! {
    /// A program in a subset of Structured Text, run once a scan.
    ///
    /// Its `VAR_INPUT` and `VAR_OUTPUT` become the block's pins. The outputs have the worst quality
    /// of the inputs that were read. After a fault they hold, and are bad, and the next scan tries
    /// again. A project change that alters the text starts its variables afresh.
    pub(crate) Script("script", GROUP) {
        param source: String, "The program.";
        param budget: i64 = 100_000 [1..=1_000_000], "The most instructions in one run.";
        output script_fault: Trouble, "Why the last run ended early. Always good.";
        derived compiled: CompiledScript;
    }
    .example(concat!(
        "source = '''\nVAR_INPUT flow : REAL; END_VAR\nVAR_OUTPUT peak : REAL; END_VAR\n",
        "IF flow > peak THEN peak := flow; END_IF;\n'''"
    ))
}

pub(crate) struct CompiledScript {
    script: bumpless_lang::Script,
    inputs: Vec<AnyInput>,
    outputs: Vec<AnyOutput>,
}

impl Block<Variables> for Script {
    fn setup(&self, setup: &mut Setup) {
        match bumpless_lang::Script::structured_text(setup.get(self.source)) {
            Ok(script) => {
                let inputs = script.inputs().iter().map(|pin| AnyInput::add(setup, pin)).collect();
                let outputs =
                    script.outputs().iter().map(|pin| AnyOutput::add(setup, pin)).collect();
                setup.keep(self.compiled, CompiledScript { script, inputs, outputs });
            }
            Err(error) => setup.refuse(self.source, format!("has a mistake at {error}")),
        }
    }

    #[inline]
    fn scan(&self, io: &mut Io, variables: &mut Variables) {
        let Some(CompiledScript { script, inputs, outputs }) = io.get(self.compiled) else {
            return;
        };
        let budget = io.get(self.budget) as u32;
        let result = script.run(variables, io.dt_s(), budget, |number| inputs[number].sample(io));
        io.degrade(result.unwrap_or(Quality::Bad));
        for (number, output) in outputs.iter().enumerate() {
            output.set(io, result.is_ok().then(|| script.output(variables, number)));
        }
        let trouble = match result {
            Ok(_) => Trouble::None,
            Err(Fault::NotFinite) => Trouble::NotFinite,
            Err(Fault::Integer) => Trouble::Integer,
            Err(Fault::Index) => Trouble::Index,
            Err(Fault::Budget) => Trouble::Budget,
        };
        io.set_good(self.script_fault, trouble);
    }
}
