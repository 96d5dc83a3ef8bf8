//! The values that a script can reach: its own pins, and others by address.

use bumpless_engine::{Input, Io, Output, Plain, Setup, Target};
use bumpless_lang::{Kind, Tag, Tags};
use bumpless_signal::{Quality, Sample, Scalar};
use std::collections::BTreeMap;

/// How a script writes a value outside its block.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    /// As an operator writes a setting.
    Write,
    /// As if another script had set its own output.
    Drive,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    /// With the value that its declaration gives, if any.
    Input(Option<Scalar>),
    Output(Option<Scalar>),
    Outside {
        reads: bool,
        writes: Option<Reach>,
    },
}

/// A pin type that is one kind of [`Scalar`].
trait Number: Plain {
    fn scalar(self) -> Scalar;
    fn of(value: Scalar) -> Self;
}

macro_rules! number {
    ($($type:ty: $variant:ident, $convert:ident;)+) => {$(
        impl Number for $type {
            fn scalar(self) -> Scalar {
                Scalar::$variant(self)
            }

            fn of(value: Scalar) -> Self {
                value.$convert()
            }
        }
    )+};
}

number! { bool: Bool, to_bool; i64: Int, to_int; f64: Real, to_real; }

enum Place<T> {
    ReadOnly(Input<T>),
    Output {
        pin: Output<T>,
        starts_bad: bool,
    },
    /// The script works on a copy, which is sent once if it was written.
    Shared {
        link: Input<T>,
        copy: Output<T>,
        written: Output<bool>,
        target: Target<T>,
    },
}

/// A [`Place`] of any type.
trait Cell: Send + Sync {
    fn begin(&self, io: &mut Io);
    fn read(&self, io: &Io) -> Sample;
    fn write(&self, io: &mut Io, value: Option<Scalar>, quality: Quality) -> bool;
    fn end(&self, io: &mut Io, faulted: bool);
}

impl<T: Number> Cell for Place<T> {
    fn begin(&self, io: &mut Io) {
        match *self {
            Self::Output { pin, starts_bad: true } if io.first() && !io.written(pin) => {
                io.hold_bad(pin)
            }
            Self::Shared { link, copy, .. } => io.copy(link, copy),
            _ => {}
        }
    }

    fn read(&self, io: &Io) -> Sample {
        let (value, quality) = match *self {
            Self::ReadOnly(pin) => (io.peek(pin), io.quality(pin)),
            Self::Output { pin, .. } | Self::Shared { copy: pin, .. } => {
                (io.peek(pin), io.quality(pin))
            }
        };
        Sample { value: value.scalar(), quality }
    }

    fn write(&self, io: &mut Io, value: Option<Scalar>, quality: Quality) -> bool {
        let (Self::Output { pin, .. } | Self::Shared { copy: pin, .. }) = *self else {
            return false;
        };
        let old = io.peek(pin).scalar();
        let new = value.unwrap_or(old);
        if Kind::of(new) != Kind::of(old) {
            return false;
        }
        io.set_with(pin, T::of(new), quality);
        if let Self::Shared { written, .. } = *self {
            io.set(written, true);
        }
        true
    }

    fn end(&self, io: &mut Io, faulted: bool) {
        match *self {
            Self::Output { pin, .. } if faulted => io.hold_bad(pin),
            Self::Shared { copy, written, target, .. } if io.replace(written, false) => {
                io.send(target, io.peek(copy));
            }
            _ => {}
        }
    }
}

fn place<T: Number>(setup: &mut Setup, name: &str, role: Role, number: usize) -> Box<dyn Cell> {
    let start = |value: Option<Scalar>| T::of(value.unwrap_or(Scalar::Int(0)));
    Box::new(match role {
        Role::Input(value) => {
            Place::ReadOnly(setup.add_input(name, start(value), "As `inputs` declares it"))
        }
        Role::Output(value) => Place::Output {
            pin: setup.add_output(name, start(value), "As `outputs` declares it"),
            starts_bad: value.is_none(),
        },
        Role::Outside { reads, writes } => {
            let link = setup.add_link();
            if reads {
                setup.read(link, name);
            }
            writes.map_or(Place::ReadOnly(link), |reach| {
                let target = setup.add_target();
                match reach {
                    Reach::Write => setup.write(target, name),
                    Reach::Drive => setup.drive(target, name),
                }
                let copy = setup.add_state(&format!("copy{number}"), start(None));
                let written = setup.add_state(&format!("written{number}"), false);
                Place::Shared { link, copy, written, target }
            })
        }
    })
}

/// The block's own pins come first, in the order in which the compiler was told their names.
#[derive(Default)]
pub(super) struct Table {
    cells: Vec<Box<dyn Cell>>,
    by_address: BTreeMap<i64, usize>,
}

impl Table {
    /// `name` is that of a new pin, or of a signal outside. Returns false if the address is taken.
    pub fn add(
        &mut self,
        setup: &mut Setup,
        name: &str,
        kind: Kind,
        role: Role,
        address: Option<i64>,
    ) -> bool {
        let number = self.cells.len();
        self.cells.push(match kind {
            Kind::Bool => place::<bool>(setup, name, role, number),
            Kind::Int => place::<i64>(setup, name, role, number),
            Kind::Real => place::<f64>(setup, name, role, number),
        });
        address.is_none_or(|address| self.by_address.insert(address, number).is_none())
    }

    pub fn has(&self, address: i64) -> bool {
        self.by_address.contains_key(&address)
    }

    fn find(&self, tag: Tag) -> Option<&dyn Cell> {
        let number = match tag {
            Tag::Pin(number) => number,
            Tag::Address(address) => *self.by_address.get(&address)?,
        };
        self.cells.get(number).map(Box::as_ref)
    }
}

/// A table during one run of its script.
pub(super) struct Scan<'a, 'io> {
    table: &'a Table,
    io: &'a mut Io<'io>,
}

impl<'a, 'io> Scan<'a, 'io> {
    pub fn begin(table: &'a Table, io: &'a mut Io<'io>) -> Self {
        table.cells.iter().for_each(|cell| cell.begin(io));
        Self { table, io }
    }

    pub fn end(self, faulted: bool) {
        self.table.cells.iter().for_each(|cell| cell.end(self.io, faulted));
    }
}

impl Tags for Scan<'_, '_> {
    fn read(&mut self, tag: Tag) -> Option<Sample> {
        Some(self.table.find(tag)?.read(self.io))
    }

    fn write(&mut self, tag: Tag, value: Scalar) -> bool {
        self.table.find(tag).is_some_and(|cell| cell.write(self.io, Some(value), Quality::Good))
    }

    fn set_quality(&mut self, tag: Tag, quality: Quality) -> bool {
        self.table.find(tag).is_some_and(|cell| cell.write(self.io, None, quality))
    }
}
