//! Commands to loops, programmers and alarms. A bad input counts as unchanged from its last value
//! that was not bad, so that losing a point neither gives nor withdraws a command.

use bumpless_engine::prelude::*;
use bumpless_kernels::number::{bit, pack_bits};

/// The last usable value of an int input, or of bool inputs gathered into bits.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Held(pub i64);

impl Held {
    /// Reads an int, and says whether it has changed.
    pub fn changed(&mut self, io: &Io, pin: Input<i64>) -> bool {
        let before = self.0;
        self.value(io, pin) != before
    }

    pub fn value(&mut self, io: &Io, pin: Input<i64>) -> i64 {
        self.0 = usable(io, pin).unwrap_or(self.0);
        self.0
    }

    /// Reads a sum of bits, and gives those that came on, with those that were posted meanwhile.
    pub fn requests(&mut self, io: &mut Io, pin: Input<i64>, posted: Output<i64>) -> i64 {
        let before = self.0;
        self.value(io, pin) & !before | io.replace(posted, 0)
    }

    /// Reads bools, the first as bit 0, and gives the bits that came on.
    pub fn rises(&mut self, io: &Io, pins: impl IntoIterator<Item = Input<bool>>) -> i64 {
        let before = self.0;
        let level = |(place, pin)| usable(io, pin).unwrap_or(bit(before, place));
        self.0 = pack_bits((0..64).zip(pins).map(level));
        self.0 & !before
    }

    pub fn rose(&mut self, io: &Io, pin: Input<bool>) -> bool {
        self.rises(io, [pin]) != 0
    }

    pub fn level(&mut self, io: &Io, pin: Input<bool>) -> bool {
        self.rises(io, [pin]);
        self.is_on()
    }

    pub fn is_on(self) -> bool {
        self.0 != 0
    }
}

/// An input's value unless it is bad. Its quality is not noted.
#[inline]
pub(crate) fn usable<T: bumpless_engine::Plain>(io: &Io, pin: Input<T>) -> Option<T> {
    (!io.is_bad(pin)).then(|| io.peek(pin))
}

/// The name of a partner's pin; empty, and so bound to nothing, without a partner.
pub(crate) fn pin_of(partner: Option<&str>, pin: &str) -> String {
    partner.map_or_else(String::new, |block| format!("{block}.{pin}"))
}

/// Reads the bit string in a table's row: up to 16 characters `0` and `1`, the first for bit 0.
pub(crate) fn bit_string<R>(check: &mut Check, table: Param<R>, row: usize, text: &str) -> i64 {
    if text.len() > 16 || !text.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
        let row = row + 1;
        check.refuse(table, format!("row {row}: `{text}` is not up to 16 characters 0 and 1"));
    }
    pack_bits(text.bytes().map(|digit| digit == b'1'))
}

/// Refuses a table in which two rows have the same number.
pub(crate) fn require_distinct<R>(
    check: &mut Check,
    table: Param<R>,
    numbers: impl IntoIterator<Item = i64>,
) {
    let mut seen = std::collections::BTreeSet::new();
    if let Some(number) = numbers.into_iter().find(|number| !seen.insert(*number)) {
        check.refuse(table, format!("has number {number} twice"));
    }
}
