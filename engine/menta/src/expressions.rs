//! The expression blocks. `docs/languages.md` describes their language.

use crate::system::status;
use bumpless_engine::{Sample, Scalar, prelude::*};
use bumpless_kernels::number::clamp;
use bumpless_lang::{Formula, Kind};

const GROUP: &str = "Expressions";
pub(crate) const BLOCKS: &[BlockType] = &[Xpb::TYPE, Xpi::TYPE, Xpr::TYPE];

row! {
    Constant {
        name: String, "As the formula spells it, letter case included.";
        value: f64, "What it stands for.";
    }
}

enum Letter {
    Analog(Input<f64>),
    Binary(Input<bool>),
}

pins! {
    Expression {
        param expr: String = "0", "The formula. A capital makes a real input, a small letter a bool.";
        param constants: Vec<Constant>, "The longer names in it.";
        derived letters: Vec<Letter>;
        derived formula: Formula;
    }
}

fn compile(expr: &str, constants: &[Constant]) -> Result<Formula, String> {
    let constants: Vec<_> = constants.iter().map(|row| (&row.name, row.value)).collect();
    Formula::menta(expr, &constants).map_err(|error| format!("has a mistake at {error}"))
}

impl Expression {
    fn setup(&self, setup: &mut Setup) {
        const DOC: &str = "A letter of the formula.";
        match compile(setup.get(self.expr), setup.peek(self.constants)) {
            Ok(formula) => {
                let letters = formula.inputs().iter().map(|pin| match pin.kind {
                    Kind::Bool => Letter::Binary(setup.add_input(&pin.name, false, DOC)),
                    _ => Letter::Analog(setup.add_input(&pin.name, 0.0, DOC)),
                });
                let letters = letters.collect();
                setup.keep(self.letters, letters);
            }
            Err(error) => setup.refuse(self.expr, error),
        }
    }

    /// The constants can be written online, so the formula is compiled anew each time.
    fn check(&self, check: &mut Check) {
        let constants = check.get(self.constants);
        let mut names = std::collections::BTreeSet::new();
        if let Some(twice) = constants.iter().find(|row| !names.insert(&row.name)) {
            check.refuse(self.constants, format!("names {:?} twice", twice.name));
        }
        match compile(check.get(self.expr), constants) {
            Ok(formula) => check.keep(self.formula, formula),
            Err(error) if check.online() => {
                check.refuse(self.constants, format!("does not suit `expr`, which then {error}"));
            }
            // `setup` has reported it.
            Err(_) => {}
        }
    }

    /// `None` if some step has no finite result.
    fn evaluate(&self, io: &mut Io) -> Option<f64> {
        let letters = io.get(self.letters)?;
        let read = |number: usize| match letters[number] {
            Letter::Analog(pin) => {
                Sample { value: Scalar::Real(io.peek(pin)), quality: io.quality(pin) }
            }
            Letter::Binary(pin) => {
                Sample { value: Scalar::Bool(io.peek(pin)), quality: io.quality(pin) }
            }
        };
        let result = io.peek(self.formula)?.eval(read).ok()?;
        io.degrade(result.quality);
        Some(result.value.to_real())
    }
}

/// The nearest 16-bit integer. Having to limit it is noted for `menta.ERR`.
pub(crate) fn to_integer(io: &mut Io, value: f64, status: Output<i64>) -> i64 {
    let whole = libm::round(value);
    let limited = clamp(whole, i16::MIN.into(), i16::MAX.into());
    io.set(status, status::when(limited != whole, status::INTEGER_LIMITED));
    limited as i64
}

macro_rules! expressions {
    ($(
        $name:ident $type:literal $doc:literal { $($pins:tt)+ }
        |$block:ident, $io:ident, $value:ident| $convert:expr;
    )+) => {$(
        block! {
            #[doc = $doc]
            ///
            /// The inputs are named by their letters, in lower case. Only those that are read count
            /// towards the quality. If a step has no finite result the output holds, and is bad.
            $name($type, GROUP) {
                set expression: Expression;
                $($pins)+
            }
            .chosen(
                "Each block lists its own constants. Halves round away from zero, `%` has the \
                 dividend's sign, `**` binds tightest, a negative shift gives 0, and `?:` evaluates \
                 only the branch that it takes."
            )
            .example("expr = \"a ? B * Gain : 0\"\nconstants = [{ name = \"Gain\", value = 2.5 }]")
        }

        impl Block for $name {
            fn setup(&self, setup: &mut Setup) {
                self.expression.setup(setup);
            }

            fn check(&self, check: &mut Check) {
                self.expression.check(check);
            }

            fn scan(&self, $io: &mut Io, _: &mut ()) {
                let ($block, $value) = (self, self.expression.evaluate($io));
                match $convert {
                    Some(result) => $io.set($block.out, result),
                    None => $io.hold_bad($block.out),
                }
            }
        }
    )+};
}

expressions! {
    Xpb "menta.XPB" "An expression with a binary result." {
        output out: bool, "The value is not 0. It is not rounded first.";
    } |block, io, value| value.map(|value| value != 0.0);

    Xpi "menta.XPI" "An expression with an integer result." {
        output out: i64, "The value, rounded and limited to 16 bits. `menta.ERR` shows limiting.";
        state status: i64;
    } |block, io, value| {
        let whole = to_integer(io, value.unwrap_or(0.0), block.status);
        value.map(|_| whole)
    };

    Xpr "menta.XPR" "An expression with a real result." {
        output out: f64, "The value.";
    } |block, io, value| value;
}
