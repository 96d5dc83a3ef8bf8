//! Between wire values and the controller's own, for both ends of a call.

use crate::v1::{self, value::Kind};
use bumpless_signal::{Quality, Reading, Value};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("no value is given")]
    Missing,
    #[error("the value is not a finite number")]
    NotFinite,
    #[error("the quality {0} is unknown")]
    UnknownQuality(i32),
}

impl From<Value> for v1::Value {
    fn from(value: Value) -> Self {
        let kind = match value {
            Value::Bool(on) => Kind::BoolValue(on),
            Value::Int(whole) => Kind::IntValue(whole),
            Value::Real(real) => Kind::RealValue(real),
            Value::Duration(time) => {
                Kind::DurationNs(time.as_nanos().try_into().unwrap_or(u64::MAX))
            }
            Value::Text(text) => Kind::Text(text),
            Value::List(items) => {
                Kind::List(v1::ValueList { items: items.into_iter().map(Self::from).collect() })
            }
            Value::Table(fields) => Kind::Table(v1::ValueTable {
                fields: fields.into_iter().map(|(key, value)| (key, value.into())).collect(),
            }),
        };
        Self { kind: Some(kind) }
    }
}

impl TryFrom<v1::Value> for Value {
    type Error = ValueError;

    fn try_from(value: v1::Value) -> Result<Self, ValueError> {
        Ok(match value.kind.ok_or(ValueError::Missing)? {
            Kind::BoolValue(on) => Self::Bool(on),
            Kind::IntValue(whole) => Self::Int(whole),
            Kind::RealValue(real) if real.is_finite() => Self::Real(real),
            Kind::RealValue(_) => return Err(ValueError::NotFinite),
            Kind::DurationNs(ns) => Self::Duration(Duration::from_nanos(ns)),
            Kind::Text(text) => Self::Text(text),
            Kind::List(list) => {
                Self::List(list.items.into_iter().map(Self::try_from).collect::<Result<_, _>>()?)
            }
            Kind::Table(table) => {
                let field = |(key, value)| Ok((key, Self::try_from(value)?));
                Self::Table(table.fields.into_iter().map(field).collect::<Result<_, _>>()?)
            }
        })
    }
}

impl From<Quality> for v1::Quality {
    fn from(quality: Quality) -> Self {
        match quality {
            Quality::Good => Self::Good,
            Quality::Uncertain => Self::Uncertain,
            Quality::Bad => Self::Bad,
        }
    }
}

impl From<v1::Quality> for Quality {
    fn from(quality: v1::Quality) -> Self {
        match quality {
            v1::Quality::Unspecified | v1::Quality::Good => Self::Good,
            v1::Quality::Uncertain => Self::Uncertain,
            v1::Quality::Bad => Self::Bad,
        }
    }
}

impl From<Reading> for v1::Reading {
    fn from(Reading { value, quality }: Reading) -> Self {
        Self { value: Some(value.into()), quality: v1::Quality::from(quality).into() }
    }
}

impl TryFrom<v1::Reading> for Reading {
    type Error = ValueError;

    fn try_from(v1::Reading { value, quality }: v1::Reading) -> Result<Self, ValueError> {
        let known = v1::Quality::try_from(quality);
        let quality = known.map_err(|_| ValueError::UnknownQuality(quality))?.into();
        Ok(Self { value: value.ok_or(ValueError::Missing)?.try_into()?, quality })
    }
}

impl v1::Signal {
    pub fn new(name: impl Into<String>, reading: Reading) -> Self {
        let v1::Reading { value, quality } = reading.into();
        Self { name: name.into(), value, quality, forced: false }
    }

    pub fn reading(&self) -> Result<Reading, ValueError> {
        v1::Reading { value: self.value.clone(), quality: self.quality }.try_into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_survives_the_wire_but_nan_does_not() {
        let time = Value::Duration(Duration::from_millis(250));
        let table = Value::Table([("t".to_owned(), time)].into());
        let text = Value::Text("auto".into());
        let all = vec![Value::Bool(true), Value::Int(i64::MIN), Value::Real(0.1), text, table];
        let reading = Reading { value: Value::List(all), quality: Quality::Uncertain };
        assert_eq!(v1::Signal::new("x", reading.clone()).reading(), Ok(reading));

        let nan = Reading::good(Value::List(vec![Value::Real(f64::NAN)]));
        assert_eq!(v1::Signal::new("x", nan).reading(), Err(ValueError::NotFinite));
        assert_eq!(v1::Signal::default().reading(), Err(ValueError::Missing));
    }
}
