//! The menta block library.

pub static BLOCKS: bumpless_engine::Family = &[];
