//! The binary encoding of everything stored or sent. It is positional: add enum variants at the
//! end only, and put a version in front of anything that outlives the process.

use serde::{Serialize, de::DeserializeOwned};

/// The most that one decoded item may claim to hold.
pub const LIMIT_BYTES: usize = 512 << 20;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("undecodable data: {0}")]
pub struct DecodeError(String);

pub fn encode<T: Serialize + ?Sized>(item: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_into(item, &mut bytes);
    bytes
}

/// Appends to `bytes`.
pub fn encode_into<T: Serialize + ?Sized>(item: &T, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(item, bytes, bincode::config::standard())
        .expect("derived encodings into memory cannot fail");
}

/// Decodes the whole of `bytes`.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    match decode_prefix(bytes)? {
        (item, []) => Ok(item),
        (_, rest) => Err(DecodeError(format!("{} bytes left over", rest.len()))),
    }
}

/// Decodes one item and returns what follows it.
pub fn decode_prefix<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8]), DecodeError> {
    let config = bincode::config::standard().with_limit::<LIMIT_BYTES>();
    bincode::serde::decode_from_slice(bytes, config)
        .map(|(item, used)| (item, &bytes[used..]))
        .map_err(|error| DecodeError(error.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_truncated_padded_and_oversized_data() {
        let bytes = encode("level");
        assert_eq!(decode::<String>(&bytes).as_deref(), Ok("level"));
        assert!(decode::<String>(&bytes[..3]).is_err());
        assert!(decode::<String>(&[&bytes[..], &[0]].concat()).is_err());
        assert!(decode::<String>(&encode(&(1u64 << 40))).is_err());
    }
}
