//! The k1 block library.

pub static BLOCKS: bumpless_engine::Family = &[];
