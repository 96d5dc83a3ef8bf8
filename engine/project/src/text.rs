//! The one place where a user's file becomes text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::{io::Read, path::Path};

/// The most that one file may hold.
pub const FILE_LIMIT_BYTES: u64 = 64 << 20;

#[derive(Debug, thiserror::Error)]
pub enum TextError {
    #[error("{0}")]
    Unreadable(#[from] std::io::Error),
    #[error("it is larger than the limit of {} MiB", FILE_LIMIT_BYTES >> 20)]
    TooLarge,
    #[error(
        "line {line} is not {encoding}: save the file as UTF-8, or name its code page in a first \
         line such as `# encoding: windows-1251`"
    )]
    Undecodable { line: usize, encoding: &'static str },
    #[error(
        "the encoding {0:?} is unknown: write one such as windows-1251, windows-1252 or koi8-u"
    )]
    UnknownEncoding(String),
    #[error("it is a workbook or an archive, not text: save it as CSV")]
    Workbook,
    #[error("line {0} holds a zero byte, so this is not a text file")]
    Binary(usize),
}

/// Reads and decodes a file. `encoding` is the code page to use if the file is not Unicode.
pub fn read(path: &Path, encoding: Option<&str>) -> Result<String, TextError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(FILE_LIMIT_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > FILE_LIMIT_BYTES {
        return Err(TextError::TooLarge);
    }
    decode(&bytes, encoding)
}

/// Gives text without a byte-order mark and with `\n` line ends. UTF-8 and UTF-16 are recognised.
/// A code page is never guessed: it comes from `encoding` or from a first line `# encoding: NAME`.
pub fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<String, TextError> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(TextError::Workbook);
    }
    let named = encoding.map(by_label).transpose()?;
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (None, [1..=255, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=255, ..]) => (UTF_16BE, bytes),
        // An editor that converts a file to UTF-8 leaves its old declaration behind.
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, bytes),
        _ => (named.or(declared(bytes)?).unwrap_or(UTF_8), bytes),
    };
    let (text, malformed) = encoding.decode_without_bom_handling(body);
    let mut text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned();
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    let line_of = |c| text.find(c).map(|at| text[..at].matches('\n').count() + 1);
    if let Some(line) = line_of('\0') {
        return Err(TextError::Binary(line));
    }
    if malformed {
        let line = line_of(char::REPLACEMENT_CHARACTER).unwrap_or(1);
        return Err(TextError::Undecodable { line, encoding: encoding.name() });
    }
    Ok(text)
}

fn by_label(label: &str) -> Result<&'static Encoding, TextError> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| TextError::UnknownEncoding(label.to_owned()))
}

fn declared(bytes: &[u8]) -> Result<Option<&'static Encoding>, TextError> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(400)]).to_lowercase();
    let comments = head.lines().take(2).filter(|line| line.starts_with('#'));
    let mut labels = comments.filter_map(|line| {
        let (_, rest) = line.split_once("coding")?;
        let rest = rest.trim_start().strip_prefix([':', '='])?;
        rest.split([' ', ',', ';', '\t', '"', '\r']).find(|word| !word.is_empty())
    });
    labels.next().map(by_label).transpose()
}
