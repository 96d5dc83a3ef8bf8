//! Arithmetic, with the vendor's built-in coefficients.

use bumpless_engine::prelude::*;
use bumpless_native::base;

const GROUP: &str = "Arithmetic";

pub(crate) const BLOCKS: &[BlockType] = &[
    Sum::TYPE
        .alias("k1.SUM2_4", GROUP, "The weighted sum of two.")
        .run_length(2)
        .chosen("Each element has its own offset, where the vendor's four share one."),
    Sum::TYPE
        .alias("k1.SUM2_3", GROUP, "The weighted sum of two, with its own offset.")
        .run_length(2),
    Sum::TYPE.run_length(8),
    Product::TYPE,
    Quotient::TYPE,
    Root::TYPE,
    base::ABS.alias("k1.ABS1_4", GROUP, "The absolute value."),
];

block! {
    /// The weighted sum of eight.
    Sum("k1.SUM8_1", GROUP) {
        input in_[2..=8]: f64, "A term.";
        param k[2..=8]: f64 = 1, "Its weight.";
        param offset: f64, "Added to the sum.";
        output out: f64, "The sum.";
    }
}

impl Block for Sum {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let terms = io.run(self.in_).iter().zip(io.run(self.k).iter());
        let sum = terms.fold(0.0, |sum, (term, weight)| sum + io.get(weight) * io.get(term));
        io.set(self.out, sum + io.peek(self.offset));
    }
}

block! {
    /// `in1 * in2 * gain`.
    Product("k1.MUL2_4", GROUP) {
        input in_[2]: f64, "A factor.";
        param gain: f64 = 1, "A third.";
        output out: f64, "The product.";
    }
}

impl Block for Product {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let product: f64 = self.in_.iter().map(|factor| io.get(factor)).product();
        io.set(self.out, product * io.peek(self.gain));
    }
}

block! {
    /// `in1 * gain / in2`.
    Quotient("k1.DIV2_4", GROUP) {
        input in1: f64, "The dividend.";
        input in2: f64, "The divisor.";
        param gain: f64 = 1, "A factor.";
        output out: f64, "The quotient.";
    }
    .chosen("With a divisor of 0 the output holds, and is bad.")
}

impl Block for Quotient {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let quotient = io.get(self.in1) * io.get(self.gain) / io.get(self.in2);
        io.set(self.out, quotient);
    }
}

block! {
    /// The square root of `in * gain`.
    Root("k1.SQRT1_4", GROUP) {
        input in_: f64, "The value.";
        param gain: f64 = 1, "A factor under the root.";
        output out: f64, "The root.";
    }
    .chosen("With a negative product the output holds, and is bad.")
}

impl Block for Root {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let root = (io.get(self.in_) * io.get(self.gain)).sqrt();
        io.set(self.out, root);
    }
}
