//! Menta's integer operators. They take reals and round them to the nearest integer first; the
//! bit operators then work on the low 16 bits and give a signed result.

fn bits(value: f64) -> u16 {
    libm::fmod(libm::round(value), 65536.0) as i32 as u16
}

fn signed(bits: u16) -> f64 {
    f64::from(bits.cast_signed())
}

fn shift(value: f64, count: f64, by: fn(u16, u32) -> u16) -> f64 {
    let count = libm::round(count);
    if (0.0..16.0).contains(&count) { signed(by(bits(value), count as u32)) } else { 0.0 }
}

pub fn and(a: f64, b: f64) -> f64 {
    signed(bits(a) & bits(b))
}

pub fn or(a: f64, b: f64) -> f64 {
    signed(bits(a) | bits(b))
}

pub fn xor(a: f64, b: f64) -> f64 {
    signed(bits(a) ^ bits(b))
}

/// A count outside 0 to 15 gives 0.
pub fn shift_left(value: f64, count: f64) -> f64 {
    shift(value, count, u16::wrapping_shl)
}

/// Fills with zeros. A count outside 0 to 15 gives 0.
pub fn shift_right(value: f64, count: f64) -> f64 {
    shift(value, count, u16::wrapping_shr)
}

/// Has the dividend's sign and is not cut to 16 bits. NaN if the divisor rounds to 0.
pub fn remainder(dividend: f64, divisor: f64) -> f64 {
    // Adding zero turns -0 into 0.
    libm::fmod(libm::round(dividend), libm::round(divisor)) + 0.0
}
