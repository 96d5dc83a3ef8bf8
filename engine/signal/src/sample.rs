//! What travels on a field point: a number or a bit, with its quality.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Ordered from best to worst, so `max` gives the worse of two.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[repr(u8)]
pub enum Quality {
    #[default]
    Good,
    Uncertain,
    Bad,
}

impl Quality {
    pub fn word(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Uncertain => "uncertain",
            Self::Bad => "bad",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        [Self::Good, Self::Uncertain, Self::Bad]
            .into_iter()
            .find(|quality| quality.word().eq_ignore_ascii_case(word))
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.word())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scalar {
    Bool(bool),
    Int(i64),
    Real(f64),
}

/// The conversions that a wire makes.
impl Scalar {
    pub fn to_bool(self) -> bool {
        self.to_real() != 0.0
    }

    /// A real is cut toward zero, and saturates.
    pub fn to_int(self) -> i64 {
        match self {
            Self::Bool(on) => i64::from(on),
            Self::Int(whole) => whole,
            Self::Real(real) => real as i64,
        }
    }

    pub fn to_real(self) -> f64 {
        match self {
            Self::Bool(on) => f64::from(u8::from(on)),
            Self::Int(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(on) => on.fmt(f),
            Self::Int(whole) => whole.fmt(f),
            Self::Real(real) => real.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub value: Scalar,
    pub quality: Quality,
}

impl Sample {
    pub fn good(value: Scalar) -> Self {
        Self { value, quality: Quality::Good }
    }

    pub fn bad(value: Scalar) -> Self {
        Self { value, quality: Quality::Bad }
    }
}
