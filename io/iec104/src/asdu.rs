//! Application data units: their header, their types, and values as information elements.

use bumpless_signal::{Quality, Sample, Scalar};

pub(crate) const HEADER_BYTES: usize = 6;
pub(crate) const BROADCAST: u16 = 0xffff;

/// Causes of transmission.
pub(crate) mod cause {
    pub const PERIODIC: u8 = 1;
    pub const SPONTANEOUS: u8 = 3;
    pub const REQUEST: u8 = 5;
    pub const ACTIVATION: u8 = 6;
    pub const CONFIRMATION: u8 = 7;
    pub const DEACTIVATION: u8 = 8;
    pub const DEACTIVATION_CONFIRMATION: u8 = 9;
    pub const TERMINATION: u8 = 10;
    /// Groups 1 to 16 follow it.
    pub const INTERROGATED: u8 = 20;
    pub const UNKNOWN_TYPE: u8 = 44;
    pub const UNKNOWN_CAUSE: u8 = 45;
    pub const UNKNOWN_COMMON_ADDRESS: u8 = 46;
    pub const UNKNOWN_OBJECT: u8 = 47;
    /// Flags in the same byte.
    pub const NEGATIVE: u8 = 0x40;
    pub const TEST: u8 = 0x80;
}

/// Bits of a quality descriptor.
pub(crate) const INVALID: u8 = 0x80;
pub(crate) const NOT_TOPICAL: u8 = 0x40;
const OVERFLOW: u8 = 0x01;
const SELECT: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address {
    pub common: u16,
    pub object: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Single,
    Double,
    Normalized,
    Scaled,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub shape: Shape,
    pub is_command: bool,
    pub has_time: bool,
}

/// Each shape as a monitored value and as a command, without and with a time tag.
const TYPES: [(Shape, [(&str, u8); 4]); 5] = [
    (Shape::Single, [("M_SP_NA_1", 1), ("M_SP_TB_1", 30), ("C_SC_NA_1", 45), ("C_SC_TA_1", 58)]),
    (Shape::Double, [("M_DP_NA_1", 3), ("M_DP_TB_1", 31), ("C_DC_NA_1", 46), ("C_DC_TA_1", 59)]),
    (
        Shape::Normalized,
        [("M_ME_NA_1", 9), ("M_ME_TD_1", 34), ("C_SE_NA_1", 48), ("C_SE_TA_1", 61)],
    ),
    (Shape::Scaled, [("M_ME_NB_1", 11), ("M_ME_TE_1", 35), ("C_SE_NB_1", 49), ("C_SE_TB_1", 62)]),
    (Shape::Float, [("M_ME_NC_1", 13), ("M_ME_TF_1", 36), ("C_SE_NC_1", 50), ("C_SE_TC_1", 63)]),
];

impl Type {
    pub fn all() -> impl Iterator<Item = (&'static str, u8, Self)> {
        TYPES.into_iter().flat_map(|(shape, forms)| {
            forms.into_iter().enumerate().map(move |(form, (name, id))| {
                (name, id, Self { shape, is_command: form >= 2, has_time: form % 2 == 1 })
            })
        })
    }

    pub fn id(self) -> u8 {
        TYPES[self.shape as usize].1[2 * usize::from(self.is_command) + usize::from(self.has_time)]
            .1
    }
}

/// Engineering value = offset + step × the number sent, for normalized and scaled values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    pub offset: f64,
    pub step: f64,
}

impl Shape {
    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Single | Self::Double)
    }

    /// Appends a value and its quality. A double point's value is its state, 0 to 3.
    pub fn encode(self, sample: Sample, scale: Scale, flags: u8, out: &mut Vec<u8>) {
        let quality = match sample.quality {
            Quality::Good => flags,
            Quality::Uncertain => flags | NOT_TOPICAL,
            Quality::Bad => flags | INVALID,
        };
        let real = sample.value.to_real();
        let overflows = match self {
            Self::Single => return out.push(quality | u8::from(sample.value.to_bool())),
            Self::Double => return out.push(quality | (sample.value.to_int() & 3) as u8),
            Self::Float => {
                out.extend((real as f32).clamp(f32::MIN, f32::MAX).to_le_bytes());
                (real as f32).is_infinite()
            }
            Self::Normalized | Self::Scaled => {
                let steps = ((real - scale.offset) / scale.step).round();
                out.extend((steps as i16).to_le_bytes());
                // The top of a normalized range is one step past the greatest number.
                let greatest = if self == Self::Scaled { 32_767.0 } else { 32_768.0 };
                !(-32_768.0..=greatest).contains(&steps)
            }
        };
        out.push(quality | if overflows { OVERFLOW } else { 0 });
    }

    /// A command's length, without a time tag.
    pub fn command_bytes(self) -> usize {
        match self {
            Self::Single | Self::Double => 1,
            Self::Normalized | Self::Scaled => 3,
            Self::Float => 5,
        }
    }

    /// The value commanded, and whether this only selects. `None` if no lawful value.
    pub fn decode(self, element: &[u8], scale: Scale) -> Option<(Scalar, bool)> {
        let value = match (self, element) {
            (Self::Single, [state]) => Scalar::Bool(state & 1 == 1),
            (Self::Double, [state]) if matches!(state & 3, 1 | 2) => Scalar::Bool(state & 3 == 2),
            (Self::Normalized | Self::Scaled, &[low, high, _]) => {
                Scalar::Real(scale.offset + scale.step * f64::from(i16::from_le_bytes([low, high])))
            }
            (Self::Float, &[a, b, c, d, _]) => {
                Scalar::Real(f32::from_le_bytes([a, b, c, d]).into())
            }
            _ => return None,
        };
        value.to_real().is_finite().then_some((value, element.last()? & SELECT != 0))
    }
}

/// The header of a unit that has no objects yet.
pub(crate) fn header(type_id: u8, cause: u8, originator: u8, common: u16) -> Vec<u8> {
    let [low, high] = common.to_le_bytes();
    vec![type_id, 0, cause, originator, low, high]
}

/// A client's unit: a header, one object address and what follows it.
#[derive(Clone, Debug)]
pub(crate) struct Request(Vec<u8>);

impl Request {
    const ELEMENT_AT: usize = HEADER_BYTES + 3;

    pub fn parse(bytes: Vec<u8>) -> Option<Self> {
        (bytes.len() >= Self::ELEMENT_AT).then_some(Self(bytes))
    }

    pub fn type_id(&self) -> u8 {
        self.0[0]
    }

    pub fn cause(&self) -> u8 {
        self.0[2] & !cause::TEST
    }

    pub fn is_test(&self) -> bool {
        self.0[2] & cause::TEST != 0
    }

    pub fn originator(&self) -> u8 {
        self.0[3]
    }

    pub fn address(&self) -> Address {
        Address {
            common: u16::from_le_bytes([self.0[4], self.0[5]]),
            object: u32::from_le_bytes([self.0[6], self.0[7], self.0[8], 0]),
        }
    }

    /// `None` unless it is one object of this length.
    pub fn element(&self, bytes: usize) -> Option<&[u8]> {
        Some(&self.0[Self::ELEMENT_AT..]).filter(|own| own.len() == bytes && self.0[1] & 0x7f == 1)
    }

    /// The same request, as if it had been sent to this common address.
    pub fn addressed_to(&self, common: u16) -> Self {
        let mut bytes = self.0.clone();
        bytes[4..HEADER_BYTES].copy_from_slice(&common.to_le_bytes());
        Self(bytes)
    }

    /// The standard's answer to a request is the request, under another cause.
    pub fn mirror(&self, cause: u8) -> Vec<u8> {
        let mut bytes = self.0.clone();
        bytes[2] = bytes[2] & cause::TEST | cause;
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_have_these_bytes() {
        let (tenths, percent) =
            (Scale { offset: 0.0, step: 0.1 }, Scale { offset: 50.0, step: 100.0 / 65_536.0 });
        let real = |value| Sample::good(Scalar::Real(value));
        let cases: [(Shape, Sample, Scale, &[u8]); 8] = [
            (Shape::Single, Sample::bad(Scalar::Bool(true)), tenths, &[0x81]),
            (Shape::Double, Sample::good(Scalar::Int(2)), tenths, &[2]),
            (Shape::Scaled, real(-12.3), tenths, &[0x85, 0xff, 0]),
            (Shape::Scaled, real(4000.0), tenths, &[0xff, 0x7f, 1]),
            (Shape::Normalized, real(75.0), percent, &[0, 0x40, 0]),
            (Shape::Normalized, real(100.0), percent, &[0xff, 0x7f, 0]),
            (Shape::Float, real(1.5), tenths, &[0, 0, 0xc0, 0x3f, 0]),
            (Shape::Float, real(1e300), tenths, &[0xff, 0xff, 0x7f, 0x7f, 1]),
        ];
        for (shape, sample, scale, expected) in cases {
            let mut bytes = Vec::new();
            shape.encode(sample, scale, 0, &mut bytes);
            assert_eq!(bytes, expected, "{shape:?} {sample:?}");
        }
        assert!(Type::all().all(|(_, id, kind)| kind.id() == id));
        assert_eq!(
            Shape::Normalized.decode(&[0, 0x40, 0x80], percent),
            Some((Scalar::Real(75.0), true))
        );
        assert_eq!(Shape::Double.decode(&[3], tenths), None);
        assert_eq!(Shape::Float.decode(&[0, 0, 0xc0, 0x7f, 0], tenths), None);
    }
}
