//! The hc900 block library.

pub static BLOCKS: bumpless_engine::Family = &[];
