//! A script's pin, declared as `NAME: TYPE = VALUE @ADDRESS`.

use bumpless_lang::Kind;
use bumpless_signal::Scalar;

pub(super) struct Declaration<'a> {
    pub name: &'a str,
    pub kind: Kind,
    pub initial: Option<Scalar>,
    pub address: Option<i64>,
}

/// The text before `separator`, and the text after it if it is there.
fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.split_once(separator) {
        Some((before, after)) => (before.trim(), Some(after.trim())),
        None => (text.trim(), None),
    }
}

impl<'a> Declaration<'a> {
    /// Keeps the place of one that was refused, so that the later pins keep their numbers.
    pub const STAND_IN: Self = Self { name: "", kind: Kind::Real, initial: None, address: None };

    /// An error continues a sentence about the text.
    pub fn parse(text: &'a str) -> Result<Self, &'static str> {
        let (name, rest) = split(text, ':');
        let rest =
            rest.filter(|_| !name.is_empty()).ok_or("which is not of the form `NAME: TYPE`")?;
        let (rest, address) = split(rest, '@');
        let (kind, initial) = split(rest, '=');
        let kind = match kind.to_lowercase().as_str() {
            "int" => Kind::Int,
            "real" => Kind::Real,
            "bool" => Kind::Bool,
            _ => return Err("whose type is not `int`, `real` or `bool`"),
        };
        let initial =
            initial.map(|text| value(kind, text).ok_or("whose value does not suit its type"));
        let address = address.map(|text| {
            let number = text.parse().ok().filter(|number| (1..=65535).contains(number));
            number.ok_or("whose address is not a number from 1 to 65535")
        });
        Ok(Self { name, kind, initial: initial.transpose()?, address: address.transpose()? })
    }
}

fn value(kind: Kind, text: &str) -> Option<Scalar> {
    match (kind, text.to_lowercase().as_str()) {
        (Kind::Bool, "true" | "1") => Some(Scalar::Bool(true)),
        (Kind::Bool, "false" | "0") => Some(Scalar::Bool(false)),
        (Kind::Bool, _) => None,
        (Kind::Int, _) => text.parse().ok().map(Scalar::Int),
        (Kind::Real, _) => {
            text.parse().ok().filter(|real: &f64| real.is_finite()).map(Scalar::Real)
        }
    }
}
