//! The instructions that every dialect compiles to, and the loop that runs them.

use crate::{Fault, Kind, pin::quality_code, quality_from_code};
use bumpless_signal::{Quality, Sample, Scalar};
use std::cmp::Ordering;

/// The most values that a program may have pending at once. The compiler enforces it.
pub(crate) const STACK_LIMIT: usize = 512;
/// Enough for most programs, and quick to set up.
const SMALL_STACK: usize = 8;

/// A pin of the running block by its number, or any value of the controller by its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    Pin(usize),
    Address(i64),
}

/// The world outside a running program. A refused write changes nothing and returns false.
pub trait Tags {
    fn read(&mut self, tag: Tag) -> Option<Sample>;

    /// Sets a value of the same type, and makes it good.
    fn write(&mut self, _tag: Tag, _value: Scalar) -> bool {
        false
    }

    fn set_quality(&mut self, _tag: Tag, _quality: Quality) -> bool {
        false
    }
}

/// Inputs by number, and nothing to write.
pub(crate) struct Inputs<F>(pub F);

impl<F: FnMut(usize) -> Sample> Tags for Inputs<F> {
    fn read(&mut self, tag: Tag) -> Option<Sample> {
        match tag {
            Tag::Pin(number) => Some(self.0(number)),
            Tag::Address(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Access {
    Read(Kind),
    ReadQuality,
    Write(Kind),
    WriteQuality,
}

/// Operands are converted as each instruction needs them; the compiler has checked that they may be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Push(Scalar),
    Pop,
    Input(usize, Kind),
    /// Whether an input has this quality. It does not count as reading the input.
    InputIs(usize, Quality),
    Load(usize),
    Store(usize),
    /// Turns an index into an offset, given the first index and the length.
    Index(i32, u32),
    /// Pops an offset from this slot.
    LoadAt(usize),
    /// Pops a value, then an offset from this slot.
    StoreAt(usize),
    /// Stores in the slot whose number this slot holds.
    StoreVia(usize),
    Cast(Kind),
    Real1(fn(f64) -> f64),
    Real2(fn(f64, f64) -> f64),
    Int1(fn(i64) -> Option<i64>),
    Int2(fn(i64, i64) -> Option<i64>),
    Not,
    Bool2(fn(bool, bool) -> bool),
    Compare(fn(Ordering) -> bool),
    Jump(usize),
    /// Pops a condition, and jumps if it equals the flag.
    JumpIf(bool, usize),
    /// Pops the top value if it equals the number, and otherwise jumps.
    Pick(u32, usize),
    /// No `Pick` matched.
    NoPick,
    Call(usize),
    Return,
    Halt,
    /// Counts one statement.
    Statement,
    /// Pops a value or a slot, then a pin number or an address, and pushes whether it worked.
    Tag {
        access: Access,
        by_address: bool,
    },
}

impl Op {
    /// How the instruction changes the height of the stack when it does not jump.
    pub fn stack_effect(self) -> isize {
        match self {
            Self::Push(_) | Self::Input(..) | Self::InputIs(..) | Self::Load(_) => 1,
            Self::Index(..) | Self::LoadAt(_) | Self::Cast(_) | Self::Not => 0,
            Self::Real1(_) | Self::Int1(_) | Self::Statement | Self::NoPick => 0,
            Self::Jump(_) | Self::Call(_) | Self::Return | Self::Halt => 0,
            Self::Pop | Self::Store(_) | Self::StoreVia(_) | Self::Tag { .. } => -1,
            Self::Real2(_) | Self::Int2(_) | Self::Bool2(_) | Self::Compare(_) => -1,
            Self::JumpIf(..) | Self::Pick(..) => -1,
            Self::StoreAt(_) => -2,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub instructions: u32,
    pub statements: u32,
}

impl Budget {
    /// For code without loops, which its length bounds.
    pub const UNLIMITED: Self = Self { instructions: u32::MAX, statements: u32::MAX };
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub ops: Vec<Op>,
    pub stack_height: usize,
}

impl Code {
    /// Runs from `start`. The result is what is left on the stack (false if nothing is), with the
    /// worst quality of the inputs that were read.
    pub fn run(
        &self,
        start: usize,
        variables: &mut [Scalar],
        tags: &mut dyn Tags,
        budget: Budget,
    ) -> Result<Sample, Fault> {
        let mut run = |stack: &mut [Scalar]| {
            Machine { stack, height: 0, variables, tags, quality: Quality::Good }
                .run(&self.ops, start, budget)
        };
        if self.stack_height <= SMALL_STACK {
            run(&mut [Scalar::Bool(false); SMALL_STACK])
        } else {
            run(&mut [Scalar::Bool(false); STACK_LIMIT])
        }
    }
}

/// Every access is checked, so that not even a damaged snapshot or a compiler bug can panic.
struct Machine<'a> {
    stack: &'a mut [Scalar],
    height: usize,
    variables: &'a mut [Scalar],
    tags: &'a mut dyn Tags,
    quality: Quality,
}

impl Machine<'_> {
    fn run(&mut self, ops: &[Op], mut next: usize, mut budget: Budget) -> Result<Sample, Fault> {
        while let Some(&op) = ops.get(next) {
            budget.instructions = budget.instructions.checked_sub(1).ok_or(Fault::Budget)?;
            next += 1;
            let result = match op {
                Op::Push(value) => value,
                Op::Input(number, kind) => {
                    let sample = self.input(number)?;
                    self.quality = self.quality.max(sample.quality);
                    kind.cast(sample.value)?
                }
                Op::InputIs(number, quality) => {
                    Scalar::Bool(self.input(number)?.quality == quality)
                }
                Op::Load(slot) => *self.variable(slot)?,
                Op::Index(first, length) => {
                    let offset = self.pop()?.to_int().saturating_sub(first.into());
                    let inside = (0..length.into()).contains(&offset);
                    inside.then_some(Scalar::Int(offset)).ok_or(Fault::Index)?
                }
                Op::LoadAt(base) => {
                    let offset = slot_number(self.pop()?);
                    *self.variable(base.saturating_add(offset))?
                }
                Op::Cast(kind) => kind.cast(self.pop()?)?,
                Op::Real1(f) => finite(f(self.pop()?.to_real()))?,
                Op::Real2(f) => {
                    let (a, b) = self.pop_two()?;
                    finite(f(a.to_real(), b.to_real()))?
                }
                Op::Int1(f) => Scalar::Int(f(self.pop()?.to_int()).ok_or(Fault::Integer)?),
                Op::Int2(f) => {
                    let (a, b) = self.pop_two()?;
                    Scalar::Int(f(a.to_int(), b.to_int()).ok_or(Fault::Integer)?)
                }
                Op::Not => Scalar::Bool(!self.pop()?.to_bool()),
                Op::Bool2(f) => {
                    let (a, b) = self.pop_two()?;
                    Scalar::Bool(f(a.to_bool(), b.to_bool()))
                }
                Op::Compare(holds) => Scalar::Bool(match self.pop_two()? {
                    (Scalar::Int(a), Scalar::Int(b)) => holds(a.cmp(&b)),
                    (a, b) => a.to_real().partial_cmp(&b.to_real()).is_some_and(holds),
                }),
                Op::Call(entry) => Scalar::Int(std::mem::replace(&mut next, entry) as i64),
                Op::Tag { access, by_address } => Scalar::Bool(self.access(access, by_address)?),
                Op::Statement => {
                    budget.statements = budget.statements.checked_sub(1).ok_or(Fault::Budget)?;
                    continue;
                }
                Op::Halt => break,
                _ => {
                    next = self.act(op)?.unwrap_or(next);
                    continue;
                }
            };
            *self.stack.get_mut(self.height).ok_or(Fault::Index)? = result;
            self.height += 1;
        }
        Ok(Sample { value: self.pop().unwrap_or(Scalar::Bool(false)), quality: self.quality })
    }

    /// Runs an instruction that pushes nothing, and returns where it jumps to.
    #[inline]
    fn act(&mut self, op: Op) -> Result<Option<usize>, Fault> {
        match op {
            Op::Pop => _ = self.pop()?,
            Op::Store(slot) => *self.variable(slot)? = self.pop()?,
            Op::StoreAt(base) => {
                let (offset, value) = self.pop_two()?;
                *self.variable(base.saturating_add(slot_number(offset)))? = value;
            }
            Op::StoreVia(slot) => {
                let slot = slot_number(*self.variable(slot)?);
                *self.variable(slot)? = self.pop()?;
            }
            Op::Jump(target) => return Ok(Some(target)),
            Op::JumpIf(flag, target) => {
                return Ok((self.pop()?.to_bool() == flag).then_some(target));
            }
            Op::Pick(number, target) => {
                if self.pop()?.to_int() != i64::from(number) {
                    self.height += 1;
                    return Ok(Some(target));
                }
            }
            Op::Return => return Ok(Some(slot_number(self.pop()?))),
            _ => return Err(Fault::Index),
        }
        Ok(None)
    }

    fn access(&mut self, access: Access, by_address: bool) -> Result<bool, Fault> {
        let (tag, argument) = self.pop_two()?;
        let tag = if by_address { Tag::Address(tag.to_int()) } else { Tag::Pin(slot_number(tag)) };
        let value = match access {
            Access::Write(kind) => return Ok(self.tags.write(tag, kind.cast(argument)?)),
            Access::WriteQuality => {
                return Ok(self.tags.set_quality(tag, quality_from_code(argument.to_int())));
            }
            Access::Read(kind) => {
                self.tags.read(tag).map(|read| read.value).filter(|value| Kind::of(*value) == kind)
            }
            Access::ReadQuality => {
                self.tags.read(tag).map(|read| Scalar::Int(quality_code(read.quality)))
            }
        };
        if let Some(value) = value {
            *self.variable(slot_number(argument))? = Kind::of(value).cast(value)?;
        }
        Ok(value.is_some())
    }

    fn input(&mut self, number: usize) -> Result<Sample, Fault> {
        self.tags.read(Tag::Pin(number)).ok_or(Fault::Index)
    }

    #[inline]
    fn variable(&mut self, slot: usize) -> Result<&mut Scalar, Fault> {
        self.variables.get_mut(slot).ok_or(Fault::Index)
    }

    #[inline]
    fn pop(&mut self) -> Result<Scalar, Fault> {
        self.height = self.height.checked_sub(1).ok_or(Fault::Index)?;
        self.stack.get(self.height).copied().ok_or(Fault::Index)
    }

    #[inline]
    fn pop_two(&mut self) -> Result<(Scalar, Scalar), Fault> {
        let second = self.pop()?;
        Ok((self.pop()?, second))
    }
}

fn slot_number(value: Scalar) -> usize {
    usize::try_from(value.to_int()).unwrap_or(usize::MAX)
}

fn finite(real: f64) -> Result<Scalar, Fault> {
    real.is_finite().then_some(Scalar::Real(real)).ok_or(Fault::NotFinite)
}
