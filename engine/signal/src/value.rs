//! Anything that a pin can hold, as operators read and write it.

use crate::{Quality, Sample, Scalar, format_duration};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, fmt, time::Duration};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Real(f64),
    Duration(Duration),
    /// Free text, or the word of an enum.
    Text(String),
    List(Vec<Value>),
    Table(BTreeMap<String, Value>),
}

impl Value {
    /// A duration counts as seconds.
    pub fn to_scalar(&self) -> Option<Scalar> {
        match self {
            Self::Bool(on) => Some(Scalar::Bool(*on)),
            Self::Int(whole) => Some(Scalar::Int(*whole)),
            Self::Real(real) => Some(Scalar::Real(*real)),
            Self::Duration(time) => Some(Scalar::Real(time.as_secs_f64())),
            Self::Text(_) | Self::List(_) | Self::Table(_) => None,
        }
    }
}

impl From<Scalar> for Value {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Bool(on) => Self::Bool(on),
            Scalar::Int(whole) => Self::Int(whole),
            Scalar::Real(real) => Self::Real(real),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(on) => on.fmt(f),
            Self::Int(whole) => whole.fmt(f),
            Self::Real(real) => real.fmt(f),
            Self::Duration(time) => f.pad(&format_duration(*time)),
            Self::Text(text) => f.pad(text),
            Self::List(items) => {
                let items: Vec<_> = items.iter().map(Self::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Table(fields) => {
                let fields: Vec<_> =
                    fields.iter().map(|(key, value)| format!("{key} = {value}")).collect();
                write!(f, "{{ {} }}", fields.join(", "))
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub value: Value,
    pub quality: Quality,
}

impl Reading {
    pub fn good(value: Value) -> Self {
        Self { value, quality: Quality::Good }
    }
}

impl From<Sample> for Reading {
    fn from(sample: Sample) -> Self {
        Self { value: sample.value.into(), quality: sample.quality }
    }
}
