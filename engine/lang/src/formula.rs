//! One expression over a block's inputs. The dialects add its constructors.

use crate::compiler::Compiler;
use crate::error::Parsed;
use crate::expression::Typed;
use crate::machine::{Budget, Code, Inputs};
use crate::{Fault, Kind, Pin};
use bumpless_signal::Sample;

/// A compiled expression. It has no state and no loops.
#[derive(Clone, Debug)]
pub struct Formula {
    code: Code,
    inputs: Vec<Pin>,
    kind: Kind,
}

impl Formula {
    /// The pins that `eval` asks for by position.
    pub fn inputs(&self) -> &[Pin] {
        &self.inputs
    }

    /// The type of the result.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The value, with the worst quality of the inputs that were read on the way to it.
    pub fn eval(&self, input: impl FnMut(usize) -> Sample) -> Result<Sample, Fault> {
        self.code.run(0, &mut [], &mut Inputs(input), Budget::UNLIMITED)
    }
}

impl Compiler {
    /// Parses one expression, converted to `kind` if that is given.
    pub fn formula(&mut self, kind: Option<Kind>) -> Parsed<(Formula, Typed)> {
        let value = match kind {
            Some(kind) => self.expression_as(kind)?,
            None => self.expression()?,
        };
        Ok((
            Formula { code: self.take_code()?, inputs: self.inputs.clone(), kind: value.kind },
            value,
        ))
    }

    /// The same for an expression that must be the whole text.
    pub fn whole_formula(mut self, kind: Option<Kind>) -> Parsed<(Formula, Typed)> {
        let parsed = self.formula(kind)?;
        if self.at_end() { Ok(parsed) } else { Err(self.expected("an operator")) }
    }
}
