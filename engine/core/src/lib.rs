//! The block interface, the compiler and the deterministic scan.
//!
//! An [`Engine`] is a pure function of its state, its inputs and a [`Tick`]: it has no clock, no
//! I/O and no randomness, so every node that is given the same frames holds the same bits.

mod batches;
mod block;
pub mod cases;
mod coerce;
mod compile;
mod diff;
mod engine;
mod event;
mod layout;
mod library;
pub mod properties;
mod shape;
mod slot;

pub use block::{
    Block, BlockType, Check, Io, Setup,
    kind::{Field, Kind, PinType, Plain},
    pin::{Derived, Input, Live, Output, Param, Pin, PinSet, Run, Series, Target, role},
};
pub use bumpless_signal::{Quality, Reading, Sample, Scalar, Value};
pub use coerce::Range;
pub use diff::{Change, Diff};
pub use engine::{AccessError, Engine, RestoreError, Tick, Tuned};
pub use event::Event;
pub use jiff::civil;
pub use layout::{
    BlockView, InputSource, InputSpec, Layout, OutputSink, OutputSpec, PinView, SignalId,
};
pub use library::{Family, Library};
pub use shape::{Count, PinInfo, Role};

/// What a file of blocks needs.
pub mod prelude {
    pub use crate::{
        Block, BlockType, Check, Input, Io, Live, Output, Param, Quality, Run, Setup, Target,
        block, pins, row, words,
    };
    pub use serde::{Deserialize, Serialize};
    pub use std::time::Duration;
}

#[doc(hidden)]
pub mod macro_support {
    pub use crate::{
        block::{
            kind::{field, object, word_index},
            pin::{Content, Declaration, Declared},
        },
        slot::Object,
    };
    pub use serde;
}

/// The end of a message, offering the likely mend if there is one.
fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> String {
    bumpless_project::closest(word, candidates)
        .map_or_else(String::new, |found| format!("; did you mean `{}`?", found.as_ref()))
}

/// Runs a block's code, and gives the message of its panic, if any.
fn guarded<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(code)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause").to_owned()
    })
}
