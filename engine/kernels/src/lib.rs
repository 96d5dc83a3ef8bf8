//! The algorithms that the block libraries share.
