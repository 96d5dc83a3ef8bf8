//! "Did you mean".

/// Longer words are pasted text, not misspelt names.
const WORD_LIMIT_BYTES: usize = 200;

/// The candidate most like `word`, if one is close enough to be what was meant.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if word.len() > WORD_LIMIT_BYTES {
        return None;
    }
    let word = word.to_lowercase();
    let (length, letters) = outline(&word);
    let mut allowed = length.div_ceil(3).clamp(1, 3);
    let mut best = None;
    for candidate in candidates {
        // Most candidates fall to these two bounds, which cost far less than the distance.
        let (other_length, other_letters) = outline(candidate.as_ref());
        if length.abs_diff(other_length) > allowed
            || (letters ^ other_letters).count_ones() as usize > 2 * allowed
        {
            continue;
        }
        let distance = strsim::osa_distance(&word, &candidate.as_ref().to_lowercase());
        if distance <= allowed && distance < length.max(other_length) {
            best = Some(candidate);
            if distance == 0 {
                break;
            }
            allowed = distance - 1;
        }
    }
    best
}

/// The length in characters, and a set of the characters that occur.
fn outline(word: &str) -> (usize, u64) {
    word.chars().fold((0, 0), |(length, letters), c| {
        let lower = if c.is_ascii() { c.to_ascii_lowercase() } else { '_' };
        (length + 1, letters | 1 << (lower as u32 % 61))
    })
}
