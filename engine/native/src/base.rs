//! The types that vendor families offer under their own names.

use crate::{arithmetic, compare, logic, select, sequence, timers};
use bumpless_engine::BlockType;

pub const ABS: BlockType = arithmetic::Abs::TYPE;
pub const ADD: BlockType = arithmetic::Add::TYPE;
pub const DIV: BlockType = arithmetic::Div::TYPE;
pub const MUL: BlockType = arithmetic::Mul::TYPE;
pub const NEG: BlockType = arithmetic::Neg::TYPE;
pub const POLYNOMIAL: BlockType = arithmetic::Polynomial::TYPE;
pub const SUB: BlockType = arithmetic::Sub::TYPE;

pub const COMPARE: BlockType = compare::Compare::TYPE;
pub const EQ: BlockType = compare::Eq::TYPE;
pub const GE: BlockType = compare::Ge::TYPE;
pub const GT: BlockType = compare::Gt::TYPE;
pub const LE: BlockType = compare::Le::TYPE;
pub const LT: BlockType = compare::Lt::TYPE;
pub const NE: BlockType = compare::Ne::TYPE;

pub const AND: BlockType = logic::And::TYPE;
pub const NOT: BlockType = logic::Not::TYPE;
pub const OR: BlockType = logic::Or::TYPE;
pub const RS: BlockType = logic::Rs::TYPE;
pub const R_TRIG: BlockType = logic::RTrig::TYPE;
pub const TOGGLE: BlockType = logic::Toggle::TYPE;
pub const XOR: BlockType = logic::Xor::TYPE;

pub const LIMIT: BlockType = select::Limit::TYPE;
pub const MAX: BlockType = select::Max::TYPE;
pub const MIN: BlockType = select::Min::TYPE;
pub const SELECT: BlockType = select::Select::TYPE;

pub const CLOCK: BlockType = sequence::schedule::Clock::TYPE;
pub const DEBOUNCE: BlockType = timers::Debounce::TYPE;
