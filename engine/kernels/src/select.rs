//! Choosing among signals. Candidates come as `(number, value)`, so that a caller can leave out
//! the bad ones; a tie goes to the first.

#[inline]
pub fn highest(candidates: impl IntoIterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    candidates.into_iter().reduce(|best, next| if next.1 > best.1 { next } else { best })
}

#[inline]
pub fn lowest(candidates: impl IntoIterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    candidates.into_iter().reduce(|best, next| if next.1 < best.1 { next } else { best })
}

/// The middle candidate, or the lower and the higher of the two in the middle. It needs no room
/// to sort in, and suits up to a few dozen candidates.
pub fn middle(candidates: impl Iterator<Item = (usize, f64)> + Clone) -> Option<[(usize, f64); 2]> {
    let last = candidates.clone().count().checked_sub(1)?;
    let ranked = |rank: usize| {
        lowest(candidates.clone().filter(|(_, value)| {
            candidates.clone().filter(|(_, other)| other <= value).count() > rank
        }))
    };
    let lower = ranked(last / 2)?;
    Some([lower, if last % 2 == 0 { lower } else { ranked(last / 2 + 1)? }])
}

/// With an even number of candidates, the mean of the two in the middle.
pub fn median(candidates: impl Iterator<Item = (usize, f64)> + Clone) -> Option<f64> {
    middle(candidates).map(|[lower, higher]| lower.1.midpoint(higher.1))
}

/// How many are true, and how many there are.
#[inline]
pub fn tally(votes: impl IntoIterator<Item = bool>) -> (usize, usize) {
    votes.into_iter().fold((0, 0), |(ayes, all), vote| (ayes + usize::from(vote), all + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_go_to_the_first() {
        let values = [3.0, 7.0, 7.0, 3.0, 9.0];
        let first = |count| values.into_iter().enumerate().take(count);
        assert_eq!((lowest(first(4)), highest(first(4))), (Some((0, 3.0)), Some((1, 7.0))));
        assert_eq!(middle(first(3)), Some([(1, 7.0); 2]));
        assert_eq!([0, 1, 4, 5].map(|n| median(first(n))), [None, Some(3.0), Some(5.0), Some(7.0)]);
        assert_eq!(tally([true, false, true]), (2, 3));
    }
}
