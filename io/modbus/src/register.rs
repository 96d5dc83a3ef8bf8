//! Modbus's four tables, and addresses in them.

use std::{fmt, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Coil,
    Discrete,
    Input,
    Holding,
}

impl Table {
    const ALL: [Self; 4] = [Self::Coil, Self::Discrete, Self::Input, Self::Holding];

    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    pub(crate) fn is_writable(self) -> bool {
        matches!(self, Self::Coil | Self::Holding)
    }

    /// The most that the protocol lets one request read.
    pub(crate) fn read_limit(self) -> u16 {
        if self.holds_bits() { 2000 } else { 125 }
    }

    pub(crate) fn write_limit(self) -> u16 {
        if self.holds_bits() { 1968 } else { 123 }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Input => "input",
            Self::Holding => "holding",
        }
    }
}

/// A table and a 0-based wire address, spelt `holding:0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register {
    pub table: Table,
    pub address: u16,
}

impl Register {
    pub const fn holding(address: u16) -> Self {
        Self { table: Table::Holding, address }
    }

    pub const fn input(address: u16) -> Self {
        Self { table: Table::Input, address }
    }

    pub const fn coil(address: u16) -> Self {
        Self { table: Table::Coil, address }
    }

    pub const fn discrete(address: u16) -> Self {
        Self { table: Table::Discrete, address }
    }

    /// The addresses of `count` registers from this one on.
    pub(crate) fn span(self, count: usize) -> std::ops::Range<usize> {
        usize::from(self.address)..usize::from(self.address) + count
    }

    /// `holding:40001` is a lawful address, but when a device refuses it, this is the likely cause.
    pub fn numbering_hint(self) -> Option<String> {
        let meant = Self::from_manual(&self.address.to_string())?;
        (meant.table == self.table).then(|| format!("a manual's {} is \"{meant}\"", self.address))
    }

    /// Reads a device manual's notation: `40001`, `400001` or `4x0001`.
    fn from_manual(text: &str) -> Option<Self> {
        let (prefix, rest) = text.split_at_checked(1)?;
        let number = rest.strip_prefix(['x', 'X']).or((rest.len() >= 4).then_some(rest))?;
        let address = u16::try_from(number.parse::<u32>().ok()?.checked_sub(1)?).ok()?;
        match prefix {
            "0" => Some(Self::coil(address)),
            "1" => Some(Self::discrete(address)),
            "3" => Some(Self::input(address)),
            "4" => Some(Self::holding(address)),
            _ => None,
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}:{}", self.table.word(), self.address))
    }
}

impl FromStr for Register {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const SHAPE: &str = "write coil, discrete, input or holding, a colon, and the 0-based \
                             wire address, such as \"holding:0\"";
        let text = text.trim();
        let Some((word, number)) = text.split_once(':') else {
            return Err(match Self::from_manual(text) {
                Some(meant) => {
                    format!(
                        "`{text}` is a manual's numbering, which counts from 1: write \"{meant}\""
                    )
                }
                None => format!("`{text}` names no table: {SHAPE}"),
            });
        };
        let table = Table::ALL
            .into_iter()
            .find(|table| table.word().eq_ignore_ascii_case(word.trim()))
            .ok_or_else(|| format!("`{word}` is no Modbus table: {SHAPE}"))?;
        let number = number.trim();
        let address = match number.strip_prefix("0x").or(number.strip_prefix("0X")) {
            Some(hex) => u16::from_str_radix(hex, 16),
            None => number.parse(),
        };
        match (address, Self::from_manual(number)) {
            (Ok(address), _) => Ok(Self { table, address }),
            (Err(_), Some(meant)) => Err(format!(
                "`{number}` is a manual's numbering, which counts from 1: write \"{meant}\""
            )),
            (Err(_), None) => Err(format!("`{number}` is no address from 0 to 65535")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manuals_number_is_answered_with_the_right_spelling() {
        for (text, meant) in [
            ("40001", "holding:0"),
            ("400101", "holding:100"),
            ("4x0010", "holding:9"),
            ("30003", "input:2"),
            ("10001", "discrete:0"),
            ("00017", "coil:16"),
            ("holding:400001", "holding:0"),
        ] {
            let message = text.parse::<Register>().unwrap_err();
            assert!(message.ends_with(&format!("write \"{meant}\"")), "{message}");
        }
        assert_eq!(" Holding : 0x10".parse(), Ok(Register::holding(16)));
        assert!(Register::holding(40001).numbering_hint().unwrap().contains("holding:0"));
        for wrong in ["", "é", "12", "holding:-1", "holding:65536", "hold:1", "40000"] {
            assert!(wrong.parse::<Register>().is_err(), "{wrong}");
        }
    }
}
