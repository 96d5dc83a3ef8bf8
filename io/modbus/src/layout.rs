//! How a value lies in registers: format, byte order, bit field and scaling.

use crate::Register;
use bumpless_signal::Scalar;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Bool,
    I16,
    U16,
    I32,
    U32,
    F32,
    I64,
    U64,
    F64,
}

impl Format {
    pub(crate) const WORDS: [(&str, Self); 9] = [
        ("bool", Self::Bool),
        ("i16", Self::I16),
        ("u16", Self::U16),
        ("i32", Self::I32),
        ("u32", Self::U32),
        ("f32", Self::F32),
        ("i64", Self::I64),
        ("u64", Self::U64),
        ("f64", Self::F64),
    ];

    /// In registers.
    pub fn width(self) -> u16 {
        match self {
            Self::Bool | Self::I16 | Self::U16 => 1,
            Self::I32 | Self::U32 | Self::F32 => 2,
            Self::I64 | Self::U64 | Self::F64 => 4,
        }
    }

    /// The least and greatest value of an integer format.
    pub(crate) fn limits(self) -> Option<(i128, i128)> {
        let bits = 16 * u32::from(self.width());
        match self {
            Self::I16 | Self::I32 | Self::I64 => Some((-(1 << (bits - 1)), (1 << (bits - 1)) - 1)),
            Self::U16 | Self::U32 | Self::U64 => Some((0, (1 << bits) - 1)),
            Self::Bool | Self::F32 | Self::F64 => None,
        }
    }
}

/// The order on the wire of a value's bytes, `a` being the most significant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Order {
    pub(crate) const WORDS: [(&str, Self); 4] =
        [("abcd", Self::Abcd), ("cdab", Self::Cdab), ("badc", Self::Badc), ("dcba", Self::Dcba)];

    /// To or from big-endian: each order is its own inverse.
    fn arrange(self, words: &mut [u16]) {
        if matches!(self, Self::Cdab | Self::Dcba) {
            words.reverse();
        }
        if matches!(self, Self::Badc | Self::Dcba) {
            words.iter_mut().for_each(|word| *word = word.swap_bytes());
        }
    }
}

pub(crate) fn from_word<T: Copy>(words: &[(&str, T)], text: &str) -> Result<T, String> {
    let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text.trim()));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let words: Vec<_> = words.iter().map(|(word, _)| *word).collect();
        format!("`{text}` is not one of {}", words.join(", "))
    })
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        from_word(&Self::WORDS, text)
    }
}

impl FromStr for Order {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        from_word(&Self::WORDS, text)
    }
}

/// Some neighbouring bits of one register; bit 0 is the least significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub lowest: u8,
    pub count: u8,
}

impl Field {
    fn greatest(self) -> u16 {
        u16::MAX >> (16 - self.count)
    }
}

/// The straight line through two raw values and what they stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    pub raw: [f64; 2],
    pub range: [f64; 2],
}

fn interpolate(value: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    to[0] + (value - from[0]) * (to[1] - to[0]) / (from[1] - from[0])
}

/// Where a value lies in a device, and in what shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub(crate) register: Register,
    pub(crate) format: Format,
    pub(crate) order: Order,
    pub(crate) field: Option<Field>,
    pub(crate) scale: Option<Scale>,
}

impl Layout {
    pub fn new(register: Register, format: Format, order: Order) -> Self {
        Self { register, format, order, field: None, scale: None }
    }

    pub fn register(&self) -> Register {
        self.register
    }

    pub(crate) fn width(&self) -> usize {
        self.format.width().into()
    }

    pub(crate) fn span(&self) -> std::ops::Range<usize> {
        self.register.span(self.width())
    }

    /// The bits of each register, as on the wire, that belong to this value.
    pub(crate) fn mask(&self) -> u16 {
        let mut mask = [self.field.map_or(u16::MAX, |field| field.greatest() << field.lowest)];
        self.order.arrange(&mut mask);
        mask[0]
    }

    /// `None` for too few registers, a NaN or an infinity. A coil is a register that holds 0 or 1.
    pub fn decode(&self, wire: &[u16]) -> Option<Scalar> {
        let mut words = [0; 4];
        let words = &mut words[..self.width()];
        words.copy_from_slice(wire.get(..self.width())?);
        self.order.arrange(words);
        let mut bits = words.iter().fold(0, |bits, word| bits << 16 | u64::from(*word));
        if let Some(field) = self.field {
            bits = bits >> field.lowest & u64::from(field.greatest());
        }
        let raw = match self.format {
            Format::Bool => Scalar::Bool(bits != 0),
            Format::I16 => Scalar::Int((bits as i16).into()),
            Format::I32 => Scalar::Int((bits as i32).into()),
            Format::I64 => Scalar::Int(bits as i64),
            Format::U16 | Format::U32 | Format::U64 => {
                i64::try_from(bits).map_or(Scalar::Real(bits as f64), Scalar::Int)
            }
            Format::F32 => Scalar::Real(f32::from_bits(bits as u32).into()),
            Format::F64 => Scalar::Real(f64::from_bits(bits)),
        };
        let value = self
            .scale
            .map_or(raw, |scale| Scalar::Real(interpolate(raw.to_real(), scale.raw, scale.range)));
        value.to_real().is_finite().then_some(value)
    }

    /// Rounds to the nearest value that fits, so that too large a value never wraps round.
    pub fn encode(&self, value: Scalar) -> Vec<u16> {
        let raw = self.scale.map_or(value, |Scale { raw, range }| {
            let scaled = interpolate(value.to_real(), range, raw);
            Scalar::Real(scaled.clamp(raw[0].min(raw[1]), raw[0].max(raw[1])))
        });
        let mut bits = match (self.format, self.format.limits()) {
            (_, Some((least, greatest))) => {
                let whole = match raw {
                    Scalar::Real(real) => real.round() as i128,
                    exact => exact.to_int().into(),
                };
                whole.clamp(least, greatest) as u64
            }
            (Format::F32, _) => (raw.to_real() as f32).clamp(f32::MIN, f32::MAX).to_bits().into(),
            (Format::F64, _) => raw.to_real().to_bits(),
            _ => raw.to_bool().into(),
        };
        if let Some(field) = self.field {
            bits = bits.min(field.greatest().into()) << field.lowest;
        }
        let mut words: Vec<_> =
            (0..self.width()).rev().map(|i| (bits >> (16 * i)) as u16).collect();
        self.order.arrange(&mut words);
        words
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Scalar::{Bool, Int, Real};

    fn layout(format: &str, order: &str) -> Layout {
        Layout::new(Register::holding(0), format.parse().unwrap(), order.parse().unwrap())
    }

    #[test]
    fn every_format_in_every_order_has_these_wire_bytes() {
        #[rustfmt::skip]
        let cases = [
            ("bool", Bool(true), ["0001", "0001", "0100", "0100"]),
            ("i16", Int(-2), ["fffe", "fffe", "feff", "feff"]),
            ("u16", Int(0xa1b2), ["a1b2", "a1b2", "b2a1", "b2a1"]),
            ("i32", Int(-123_456_789), ["f8a432eb", "32ebf8a4", "a4f8eb32", "eb32a4f8"]),
            ("u32", Int(0xa1b2_c3d4), ["a1b2c3d4", "c3d4a1b2", "b2a1d4c3", "d4c3b2a1"]),
            ("f32", Real(123_456.0), ["47f12000", "200047f1", "f1470020", "0020f147"]),
            ("i64", Int(-0x0102_0304_0506_0708),
                ["fefdfcfbfaf9f8f8", "f8f8faf9fcfbfefd", "fdfefbfcf9faf8f8", "f8f8f9fafbfcfdfe"]),
            ("u64", Int(0x0102_0304_0506_0708),
                ["0102030405060708", "0708050603040102", "0201040306050807", "0807060504030201"]),
            ("f64", Real(std::f64::consts::PI),
                ["400921fb54442d18", "2d18544421fb4009", "0940fb214454182d", "182d4454fb210940"]),
        ];
        for (format, value, wires) in cases {
            for ((order, _), wire) in Order::WORDS.into_iter().zip(wires) {
                let words = layout(format, order).encode(value);
                let hex: String = words.iter().map(|word| format!("{word:04x}")).collect();
                assert_eq!(hex, wire, "{format} {order}");
                assert_eq!(layout(format, order).decode(&words), Some(value), "{format} {order}");
            }
        }
    }

    #[test]
    fn values_that_do_not_fit_saturate() {
        assert_eq!(layout("u16", "abcd").encode(Int(-1)), [0]);
        assert_eq!(layout("i16", "abcd").encode(Real(1e30)), [0x7fff]);
        assert_eq!(layout("u16", "abcd").encode(Real(2.6)), [3]);
        assert_eq!(layout("f32", "abcd").encode(Real(1e300)), [0x7f7f, 0xffff]);
        assert_eq!(layout("f32", "abcd").decode(&[0x7fc0, 0]), None);
        assert_eq!(layout("u64", "abcd").decode(&[0xffff; 4]), Some(Real(u64::MAX as f64)));
    }

    #[test]
    fn scaling_extrapolates_readings_and_limits_writes() {
        let scale = Some(Scale { raw: [4000.0, 20000.0], range: [0.0, 100.0] });
        let milliamps = Layout { scale, ..layout("u16", "abcd") };
        assert_eq!(milliamps.decode(&[12000]), Some(Real(50.0)));
        assert_eq!(milliamps.decode(&[0]), Some(Real(-25.0)));
        assert_eq!(milliamps.encode(Real(25.0)), [8000]);
        assert_eq!(milliamps.encode(Real(150.0)), [20000]);
    }

    #[test]
    fn a_field_takes_its_own_bits() {
        let field = Layout { field: Some(Field { lowest: 4, count: 3 }), ..layout("u16", "abcd") };
        assert_eq!(field.decode(&[0xffdf]), Some(Int(5)));
        assert_eq!((field.encode(Int(9)), field.mask()), (vec![0x70], 0x70));
    }
}
