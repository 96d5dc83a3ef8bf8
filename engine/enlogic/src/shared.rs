//! The rules that hold across the family.

use bumpless_engine::{Input, Io, Output, Plain};
use bumpless_kernels::{rate::move_toward, time::from_secs};
use std::time::Duration;

/// A balance rate below this switches balancing off.
pub(crate) const LEAST_BALANCE_RATE: f64 = 0.001;

pub(crate) fn seconds(io: &mut Io, pin: Input<f64>) -> Duration {
    from_secs(io.get(pin))
}

pub(crate) fn milliseconds(io: &mut Io, pin: Input<f64>) -> Duration {
    from_secs(io.get(pin) / 1000.0)
}

/// With no value the output goes bad, keeping the one that it has.
pub(crate) fn set_or_bad<T: Plain>(io: &mut Io, pin: Output<T>, value: Option<T>) {
    match value {
        Some(value) => io.set(pin, value),
        None => io.hold_bad(pin),
    }
}

/// One scan of an offset's way back to zero.
pub(crate) fn decay(offset: f64, rate_per_s: f64, dt_s: f64) -> f64 {
    if rate_per_s < LEAST_BALANCE_RATE { 0.0 } else { move_toward(offset, 0.0, rate_per_s * dt_s) }
}

/// The wall clock as the family's date-time: whole seconds since 1970, in UTC.
pub(crate) fn date_time(unix_ns: i64) -> i64 {
    unix_ns.div_euclid(1_000_000_000)
}
