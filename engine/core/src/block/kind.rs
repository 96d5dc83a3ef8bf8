//! The types that a pin can have.

use crate::slot::Object;
use bumpless_signal::Value;
use std::{any::Any, fmt, marker::PhantomData, time::Duration};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Int,
    Real,
    Duration,
    Enum(&'static [&'static str]),
    Text,
    List(&'static Kind),
    /// A list of exactly this length.
    Array(&'static Kind, usize),
    Row(&'static [Field]),
    /// Known to the block alone.
    Opaque,
}

/// A field of a table's row, as `row!` spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub name: &'static str,
    /// How many numbered fields it stands for, or 0 for a plain one.
    pub count: usize,
    pub kind: Kind,
    pub default: &'static str,
    pub range: &'static str,
    pub doc: &'static str,
}

impl Kind {
    /// Whether a value fits in a slot, and so converts to a number.
    pub fn is_plain(self) -> bool {
        matches!(self, Self::Bool | Self::Int | Self::Real | Self::Duration | Self::Enum(_))
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Real => "real",
            Self::Duration => "duration",
            Self::Enum(_) => "enum",
            Self::Text => "text",
            Self::List(Self::Row(_)) => "table",
            Self::List(_) | Self::Array(..) => "list",
            Self::Row(_) => "row",
            Self::Opaque => "internal",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Enum(words) => write!(f, "enum ({})", words.join(", ")),
            Self::List(row @ Self::Row(_)) => write!(f, "table of {row}"),
            Self::List(item) => write!(f, "list of {item}"),
            Self::Array(item, len) => write!(f, "[{len} x {item}]"),
            Self::Row(fields) => {
                let names: Vec<_> = fields.iter().flat_map(Field::names).collect();
                write!(f, "{{ {} }}", names.join(", "))
            }
            _ => f.write_str(self.word()),
        }
    }
}

impl Field {
    /// The keys that it takes in a project file.
    pub fn names(&self) -> Vec<String> {
        let name = bare_name(self.name);
        match self.count {
            0 => vec![name.to_owned()],
            count => (1..=count).map(|number| format!("{name}{number}")).collect(),
        }
    }
}

/// Rust's keywords are declared as `in_` or `r#in`.
pub(crate) fn bare_name(name: &str) -> &str {
    name.trim_start_matches("r#").trim_end_matches('_')
}

/// A Rust type that a pin can be declared with. `words!` and `row!` add more.
pub trait PinType: Sized + Send + Sync + 'static {
    /// What reading the pin gives: the value itself, or a reference to a large one.
    type Get<'a>;
    const KIND: Kind;

    #[doc(hidden)]
    fn get(bits: u64, objects: &[Object]) -> Self::Get<'_>;

    /// `value` has already been coerced to `KIND`.
    #[doc(hidden)]
    fn from_value(value: &Value) -> Self;
}

/// A type that fits in a slot, so that a block can set it without allocating.
pub trait Plain: Copy + for<'a> PinType<Get<'a> = Self> {
    /// `None` for a real that is not finite.
    #[doc(hidden)]
    fn to_slot(self) -> Option<u64>;
}

pub(crate) type Decode = fn(&Value) -> Box<dyn Any + Send + Sync>;

pub(crate) fn decode<T: PinType>(value: &Value) -> Box<dyn Any + Send + Sync> {
    Box::new(T::from_value(value))
}

#[doc(hidden)]
#[inline]
pub fn object<T: 'static>(bits: u64, objects: &[Object]) -> &T {
    objects[bits as usize].decoded.downcast_ref().expect("a pin holds its declared type")
}

macro_rules! plain {
    ($type:ty, $kind:ident, |$bits:ident| $get:expr, |$value:ident| $put:expr) => {
        impl PinType for $type {
            type Get<'a> = Self;
            const KIND: Kind = Kind::$kind;

            #[inline(always)]
            fn get($bits: u64, _: &[Object]) -> Self {
                $get
            }

            fn from_value(value: &Value) -> Self {
                if let Value::$kind(value) = value { *value } else { Self::default() }
            }
        }

        impl Plain for $type {
            #[inline(always)]
            fn to_slot(self) -> Option<u64> {
                let $value = self;
                $put
            }
        }
    };
}

plain!(bool, Bool, |bits| bits != 0, |on| Some(u64::from(on)));
plain!(i64, Int, |bits| bits as i64, |whole| Some(whole as u64));
plain!(f64, Real, |bits| f64::from_bits(bits), |real| real.is_finite().then_some(real.to_bits()));
plain!(Duration, Duration, |bits| Duration::from_nanos(bits), |time| Some(
    time.as_nanos().min(i64::MAX as u128) as u64
));

impl PinType for String {
    type Get<'a> = &'a str;
    const KIND: Kind = Kind::Text;

    #[inline]
    fn get(bits: u64, objects: &[Object]) -> &str {
        if let Value::Text(text) = &objects[bits as usize].value { text } else { "" }
    }

    fn from_value(value: &Value) -> Self {
        value.to_string()
    }
}

fn items(value: &Value) -> &[Value] {
    if let Value::List(items) = value { items } else { &[] }
}

impl<T: PinType> PinType for Vec<T> {
    type Get<'a> = &'a [T];
    const KIND: Kind = Kind::List(&T::KIND);

    #[inline]
    fn get(bits: u64, objects: &[Object]) -> &[T] {
        object::<Self>(bits, objects)
    }

    fn from_value(value: &Value) -> Self {
        items(value).iter().map(T::from_value).collect()
    }
}

impl<T: PinType, const N: usize> PinType for [T; N] {
    type Get<'a> = &'a Self;
    const KIND: Kind = Kind::Array(&T::KIND, N);

    #[inline]
    fn get(bits: u64, objects: &[Object]) -> &Self {
        object(bits, objects)
    }

    fn from_value(value: &Value) -> Self {
        std::array::from_fn(|index| T::from_value(&items(value)[index]))
    }
}

/// The type of a `derived` pin, which reads as `None` until `setup` or `check` has kept a value.
pub struct Opaque<T>(PhantomData<fn() -> T>);

impl<T: Send + Sync + 'static> PinType for Opaque<T> {
    type Get<'a> = Option<&'a T>;
    const KIND: Kind = Kind::Opaque;

    #[inline]
    fn get(bits: u64, objects: &[Object]) -> Option<&T> {
        objects[bits as usize].decoded.downcast_ref()
    }

    fn from_value(_: &Value) -> Self {
        Self(PhantomData)
    }
}

/// One field of a coerced row; `number` counts from 1 in a numbered run, and is 0 otherwise.
#[doc(hidden)]
pub fn field<'a>(row: &'a Value, name: &str, number: usize) -> &'a Value {
    let Value::Table(fields) = row else { return row };
    match number {
        0 => &fields[bare_name(name)],
        _ => &fields[&format!("{}{number}", bare_name(name))],
    }
}

/// The place of a coerced enum value among its words.
#[doc(hidden)]
pub fn word_index(words: &[&str], value: &Value) -> usize {
    words.iter().position(|word| matches!(value, Value::Text(text) if text == word)).unwrap_or(0)
}
