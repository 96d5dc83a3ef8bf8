//! Handles to a block's pins. A handle is the pin's place among the block's slots, known when the
//! block is compiled, so reading a pin is one load.

use super::kind::{Decode, Kind, Opaque, PinType, decode};
use std::marker::PhantomData;

pub struct Pin<T, R> {
    pub(crate) index: u16,
    marker: PhantomData<fn() -> (T, R)>,
}

pub type Input<T> = Pin<T, role::Receives>;
pub type Param<T> = Pin<T, role::Tuned>;
pub type Live<T> = Pin<T, role::Shared>;
/// Also the handle of a `state` pin.
pub type Output<T> = Pin<T, role::Owned>;
pub type Target<T> = Pin<T, role::Sends>;
pub type Derived<T> = Pin<Opaque<T>, role::Tuned>;

/// What a block may do with a pin, and the words of `block!` as types.
#[allow(non_camel_case_types)]
pub mod role {
    pub struct Receives;
    pub struct Tuned;
    pub struct Shared;
    pub struct Owned;
    pub struct Sends;

    pub trait Readable {
        /// Whether reading counts towards the quality of the outputs.
        const COUNTS: bool = false;
    }
    impl Readable for Receives {
        const COUNTS: bool = true;
    }
    impl Readable for Tuned {}
    impl Readable for Shared {}
    impl Readable for Owned {}

    pub trait Settable {
        const HAS_QUALITY: bool;
    }
    impl Settable for Owned {
        const HAS_QUALITY: bool = true;
    }
    impl Settable for Shared {
        const HAS_QUALITY: bool = false;
    }

    pub type input<T> = super::Input<T>;
    pub type feedback<T> = super::Input<T>;
    pub type link<T> = super::Input<T>;
    pub type param<T> = super::Param<T>;
    pub type live<T> = super::Live<T>;
    pub type output<T> = super::Output<T>;
    pub type state<T> = super::Output<T>;
    pub type target<T> = super::Target<T>;
    pub type derived<T> = super::Derived<T>;
    pub type set<T> = T;
}

impl<T, R> Pin<T, R> {
    #[inline(always)]
    pub(crate) const fn new(index: u16) -> Self {
        Self { index, marker: PhantomData }
    }

    #[doc(hidden)]
    pub const fn place(next: &mut u16, _count: &str) -> Self {
        *next += 1;
        Self::new(*next - 1)
    }
}

impl<T, R> Clone for Pin<T, R> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, R> Copy for Pin<T, R> {}

/// Numbered pins, `in1` to `in8`. They are indexed from 0.
#[derive(Clone, Copy)]
pub struct Run<P> {
    first: P,
    len: u16,
}

impl<T, R> Run<Pin<T, R>> {
    #[doc(hidden)]
    pub const fn place(next: &mut u16, count: &str) -> Self {
        let Ok(len) = u16::from_str_radix(count, 10) else { panic!("a run's length is a number") };
        *next += len;
        Self { first: Pin::new(*next - len), len }
    }

    #[inline(always)]
    pub(crate) fn from_slot(bits: u64) -> Self {
        Self { first: Pin::new((bits >> 16) as u16), len: bits as u16 }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len.into()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// For an index that the block bounds itself: any other faults the block.
    #[inline(always)]
    pub fn at(self, index: usize) -> Pin<T, R> {
        assert!(index < self.len(), "no such pin in the run");
        Pin::new(self.first.index + index as u16)
    }

    /// The pin with this number, counting from 1 as its name does.
    #[inline]
    pub fn numbered(self, number: i64) -> Option<Pin<T, R>> {
        (1..=i64::from(self.len)).contains(&number).then(|| self.at(number as usize - 1))
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Pin<T, R>> + ExactSizeIterator + Clone {
        (self.first.index..self.first.index + self.len).map(Pin::new)
    }
}

/// Numbered pins whose count the project decides. `Io::run` gives the [`Run`].
#[derive(Clone, Copy)]
pub struct Series<P> {
    /// The slot that says where the pins are.
    pub(crate) header: P,
}

impl<T, R> Series<Pin<T, R>> {
    #[doc(hidden)]
    pub const fn place(next: &mut u16, count: &str) -> Self {
        Self { header: Pin::place(next, count) }
    }
}

/// One line of a `block!` or `pins!`, as written.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Declaration {
    pub role: &'static str,
    pub name: &'static str,
    pub count: &'static str,
    pub default: &'static str,
    pub range: &'static str,
    pub doc: &'static str,
    pub content: &'static Content,
}

#[doc(hidden)]
pub enum Content {
    Pin(Kind, Decode),
    Set(&'static [Declaration]),
}

#[doc(hidden)]
pub trait Declared {
    const CONTENT: &'static Content;
}

impl<T: PinType, R> Declared for Pin<T, R> {
    const CONTENT: &'static Content = &Content::Pin(T::KIND, decode::<T>);
}

/// What `block!` and `pins!` implement.
pub trait PinSet: Declared + Sized + 'static {
    #[doc(hidden)]
    const PINS: &'static Self;
    /// How many slots the declared pins take.
    #[doc(hidden)]
    const WIDTH: u16;
}
