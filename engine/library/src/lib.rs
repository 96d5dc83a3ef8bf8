//! Every block library, gathered.

#[cfg(feature = "testing")]
pub mod testing;

use bumpless_engine::Library;

/// The native types, and then each vendor family's.
pub fn library() -> Library {
    Library::new(&[
        bumpless_native::BLOCKS,
        bumpless_hc900::BLOCKS,
        bumpless_menta::BLOCKS,
        bumpless_enlogic::BLOCKS,
        bumpless_k1::BLOCKS,
        bumpless_npas::BLOCKS,
    ])
}
