//! Arithmetic.

use bumpless_engine::{Plain, Sample, Scalar, prelude::*};
use bumpless_lang::{Formula, SyntaxError};
use bumpless_native::base;

const GROUP: &str = "Maths";

const X_AND_Y: &[(&str, &str)] = &[("in1", "x"), ("in2", "y")];
const PRODUCT: BlockType = base::MUL.defaults(&[("in", "0")]);

pub(crate) const BLOCKS: &[BlockType] = &[
    base::ADD.alias("hc900.ADD", GROUP, "Sum of two.").run_length(2).rename(X_AND_Y),
    base::ADD.alias("hc900.4ADD", GROUP, "Sum of four.").run_length(4).chosen(
        "A spare input adds 0; the manual's advice on spare inputs belongs to other blocks.",
    ),
    base::SUB.alias("hc900.SUB", GROUP, "`x` less `y`.").rename(X_AND_Y),
    Difference::TYPE,
    PRODUCT.alias("hc900.MUL", GROUP, "Product of two.").run_length(2).rename(X_AND_Y),
    PRODUCT
        .alias("hc900.4MUL", GROUP, "Product of four. A spare input must be set to 1.")
        .run_length(4),
    Quotient::TYPE,
    ScaleAndBias::TYPE,
    FreeMaths::TYPE,
];

block! {
    /// One value less three others.
    Difference("hc900.4SUB", GROUP) {
        input in_[3]: f64, "A value to subtract.";
        input y: f64, "What they are subtracted from, unlike in `hc900.SUB`.";
        output out: f64, "What is left.";
    }
}

impl Block for Difference {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let left = self.in_.iter().fold(io.get(self.y), |left, pin| left - io.get(pin));
        io.set(self.out, left);
    }
}

block! {
    /// `x` divided by `y`.
    Quotient("hc900.DIV", GROUP) {
        input x: f64, "The dividend.";
        input y: f64, "The divisor.";
        output out: f64, "The quotient; 0 and bad when `y` is 0.";
    }
}

impl Block for Quotient {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        match (io.get(self.x), io.get(self.y)) {
            (_, 0.0) => io.set_with(self.out, 0.0, Quality::Bad),
            (x, y) => io.set(self.out, x / y),
        }
    }
}

block! {
    /// Scale and bias.
    ScaleAndBias("hc900.SCB", GROUP) {
        input in_: f64, "The value.";
        param k: f64 = 1, "The factor.";
        param bias: f64, "Added afterwards.";
        output out: f64, "`k * in + bias`.";
    }
}

impl Block for ScaleAndBias {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = io.get(self.k) * io.get(self.in_) + io.get(self.bias);
        io.set(self.out, value);
    }
}

pins! {
    /// An expression over eight inputs, which can be changed online.
    pub(crate) FreeForm {
        param expr: String = "a", "The expression, over `a` to `h`.";
        derived formula: Formula;
    }
}

impl FreeForm {
    #[rustfmt::skip]
    pub const LETTERS: &[(&str, &str)] = &[
        ("in1", "a"), ("in2", "b"), ("in3", "c"), ("in4", "d"),
        ("in5", "e"), ("in6", "f"), ("in7", "g"), ("in8", "h"),
    ];

    pub fn compile(&self, check: &mut Check, dialect: fn(&str) -> Result<Formula, SyntaxError>) {
        match dialect(check.get(self.expr)) {
            Ok(formula) => check.keep(self.formula, formula),
            Err(error) => check.refuse(self.expr, format!("cannot be read: {error}")),
        }
    }

    /// `None` if it has no result.
    pub fn evaluate<T: Plain>(
        &self,
        io: &Io,
        inputs: Run<Input<T>>,
        scalar: fn(T) -> Scalar,
    ) -> Option<Sample> {
        let sample = |pin| Sample { value: scalar(io.peek(pin)), quality: io.quality(pin) };
        io.peek(self.formula)?.eval(|index| sample(inputs.at(index))).ok()
    }
}

block! {
    /// Free-form maths over eight inputs.
    ///
    /// It has `+ - * / ^`, the brackets `()`, `[]` and `{}`, and `abs`, `exp`, `ln`, `log10` (or
    /// `log`), `neg` and `sqrt`. `^` groups from the right, and `-a^2` is `-(a^2)`. Spaces and letter
    /// case are ignored. The text may have 100 characters and 50 tokens.
    ///
    /// A magnitude up to 3.4e-308 counts as 0. Any step with no finite real result is an error, and so
    /// are `0^0`, a power above 1.7e308 and an `exp` below 3.4e-308.
    FreeMaths("hc900.MATH", GROUP) {
        input in_[8]: f64, "A variable.";
        set form: FreeForm;
        output out: f64, "The value, with the worst quality of the variables in `expr`.";
        output err: bool, "This scan had an error, so `out` holds and is bad. Always good.";
    }
    .rename(FreeForm::LETTERS)
    .example("expr = \"sqrt(a * b) / (c + 273.15)\"")
    .chosen("The precedence, the form of numbers, and what `out` does on an error.")
}

impl Block for FreeMaths {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let result = self.form.evaluate(io, self.in_, Scalar::Real);
        match result {
            Some(result) => io.set_with(self.out, result.value.to_real(), result.quality),
            None => io.hold_bad(self.out),
        }
        io.set_good(self.err, result.is_none());
    }

    fn check(&self, check: &mut Check) {
        self.form.compile(check, Formula::hc900_math);
    }
}
