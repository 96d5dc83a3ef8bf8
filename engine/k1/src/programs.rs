//! The user's own program, and the blocks that give it more pins.

use bumpless_engine::{Sample, Scalar, prelude::*};
use bumpless_kernels::logic::changed;
use bumpless_lang::{Assignment, k1_program};

const GROUP: &str = "User programs";
pub(crate) const BLOCKS: &[BlockType] = &[Algorithm::TYPE, ExtraInputs::TYPE, ExtraOutputs::TYPE];

block! {
    /// A user program: statements such as `out1 = out1 + in1 / 4`, run in order in every scan.
    ///
    /// They are separated by `;` or new lines, and have `+ - * /` and brackets. A statement with no
    /// finite result leaves its output as it is, marked bad.
    Algorithm("k1.ALGORITHM", GROUP) {
        input in_[8]: f64, "A value that the program may read.";
        param program: String, "The statements.";
        output out[8]: f64, "A result, which is kept between scans.";
        derived statements: Vec<Assignment>;
    }
    .chosen(
        "All of it, the name too: the vendor's language is in a document that we lack. Its `FBx_SPy` \
         become wires to `k1.UNI_ALG_INP` and `k1.UNI_ALG_OUT`."
    )
    .example("program = \"out1 = out1 + in1; out2 = out1 / in2\"")
}

impl Block for Algorithm {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        // An earlier scan's quality does not count, or a running sum would stay bad for ever.
        let mut qualities = [Quality::Good; 8];
        for Assignment { output, formula } in io.get(self.statements).into_iter().flatten() {
            let result = formula.eval(|pin| {
                let (value, quality) = match pin.checked_sub(self.in_.len()) {
                    None => (io.peek(self.in_.at(pin)), io.quality(self.in_.at(pin))),
                    Some(out) => (io.peek(self.out.at(out)), qualities[out]),
                };
                Sample { value: Scalar::Real(value), quality }
            });
            let out = self.out.at(*output);
            match result {
                Ok(Sample { value, quality }) => io.set_with(out, value.to_real(), quality),
                Err(_) => io.hold_bad(out),
            }
            qualities[*output] = io.quality(out);
        }
    }

    fn check(&self, check: &mut Check) {
        match k1_program(check.get(self.program)) {
            Ok(statements) => check.keep(self.statements, statements),
            Err(error) => check.refuse(self.program, format!("has a mistake at {error}")),
        }
    }
}

block! {
    /// Extra inputs for a user program. The vendor's `FB4_SP3` is `sp3` of block 4.
    ExtraInputs("k1.UNI_ALG_INP", GROUP) {
        input inp[8]: f64, "A value.";
        output sp[8]: f64, "The same, with its quality.";
    }
    .chosen("The cells are outputs, so that they can be wired.")
}

impl Block for ExtraInputs {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.inp.iter().zip(self.sp.iter()).for_each(|(from, to)| io.copy(from, to));
    }
}

block! {
    /// Extra outputs for a user program.
    ExtraOutputs("k1.UNI_ALG_OUT", GROUP) {
        input sp[8]: f64, "A cell.";
        input sp9: bool, "Makes all outputs 0, each until its cell next changes.";
        output out[8]: f64, "The cell as of its last change.";
    }
    .chosen("The cells are inputs, and a change stands for the vendor's assignment.")
}

impl Block<[f64; 8]> for ExtraOutputs {
    fn scan(&self, io: &mut Io, before: &mut [f64; 8]) {
        for ((cell, out), before) in self.sp.iter().zip(self.out.iter()).zip(before) {
            io.forget();
            let value = io.get(cell);
            let kept = if changed(before, value) { value } else { io.get(out) };
            let shown = if io.get(self.sp9) { 0.0 } else { kept };
            io.set(out, shown);
        }
    }
}
