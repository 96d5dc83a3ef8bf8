//! The types of the languages, and the pins that a text declares.

use crate::Fault;
use bumpless_signal::{Quality, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Int,
    Real,
}

impl Kind {
    pub fn of(value: Scalar) -> Self {
        match value {
            Scalar::Bool(_) => Self::Bool,
            Scalar::Int(_) => Self::Int,
            Scalar::Real(_) => Self::Real,
        }
    }

    pub fn zero(self) -> Scalar {
        match self {
            Self::Bool => Scalar::Bool(false),
            Self::Int => Scalar::Int(0),
            Self::Real => Scalar::Real(0.0),
        }
    }

    /// A real is cut toward zero to make an integer, and must then fit.
    pub(crate) fn cast(self, value: Scalar) -> Result<Scalar, Fault> {
        const INT_END: f64 = -(i64::MIN as f64);
        match (self, value) {
            (_, Scalar::Real(real)) if !real.is_finite() => Err(Fault::NotFinite),
            (Self::Int, Scalar::Real(real)) if !(-INT_END..INT_END).contains(&real) => {
                Err(Fault::Integer)
            }
            (Self::Bool, _) => Ok(Scalar::Bool(value.to_bool())),
            (Self::Int, _) => Ok(Scalar::Int(value.to_int())),
            (Self::Real, _) => Ok(Scalar::Real(value.to_real())),
        }
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Bool => "a boolean",
            Self::Int => "an integer",
            Self::Real => "a real",
        }
    }
}

/// An input or output of a formula or script.
#[derive(Clone, Debug, PartialEq)]
pub struct Pin {
    /// In lower case.
    pub name: String,
    pub kind: Kind,
    pub initial: Scalar,
}

impl Pin {
    pub(crate) fn new(name: &str, kind: Kind) -> Self {
        Self { name: name.to_lowercase(), kind, initial: kind.zero() }
    }
}

/// A quality as the number that OPC gives it.
pub(crate) fn quality_code(quality: Quality) -> i64 {
    match quality {
        Quality::Good => 192,
        Quality::Uncertain => 64,
        Quality::Bad => 0,
    }
}

pub fn quality_from_code(code: i64) -> Quality {
    match code {
        192..=255 => Quality::Good,
        64..=127 => Quality::Uncertain,
        _ => Quality::Bad,
    }
}
