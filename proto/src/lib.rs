//! The `bumpless.v1` gRPC interface, generated from the files in `bumpless/v1`.

pub mod v1 {
    tonic::include_proto!("bumpless.v1");
}

mod value;

pub use value::ValueError;

/// The encoded `FileDescriptorSet`, comments included, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The largest message that holds a project or a backup. Other requests stop at 4 MiB.
pub const LARGE_MESSAGE_LIMIT_BYTES: usize = 256 << 20;
