//! The npas block library.

pub static BLOCKS: bumpless_engine::Family = &[];
