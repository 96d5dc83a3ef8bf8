//! Whose state is right when hashes differ: the majority's, or failing that the master's.

use bumpless_consensus::NodeId;
use bumpless_replication::Checkpoint;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Agreement {
    #[default]
    Agreed,
    /// It differs from the master's, and the others have yet to say which of the two is right.
    Doubted,
    /// The majority sided with this node against the master of that term.
    Upheld {
        term: u64,
    },
    Diverged,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Right,
    /// And who holds the right state.
    Wrong(NodeId),
    Open,
}

/// `others` are the voters that answered. With `out_of_patience`, the silent ones are given up on.
pub(super) fn judge(
    mine: &[Checkpoint],
    others: &[(NodeId, &[Checkpoint])],
    voters: usize,
    master: Option<NodeId>,
    out_of_patience: bool,
) -> Verdict {
    let support = |own| others.iter().filter(|(_, other)| agree(own, other) == Some(true)).count();
    if 2 * (1 + support(mine)) > voters {
        return Verdict::Right;
    }
    let differing = || others.iter().filter(|(_, other)| agree(mine, other) == Some(false));
    if let Some((id, _)) = differing().find(|(_, other)| 2 * support(other) > voters) {
        return Verdict::Wrong(*id);
    }
    let all_heard = 1 + support(mine) + differing().count() >= voters;
    match differing().find(|(id, _)| Some(*id) == master) {
        Some((id, _)) if all_heard || out_of_patience => Verdict::Wrong(*id),
        _ => Verdict::Open,
    }
}

/// By the latest scan that both have a hash of.
fn agree(one: &[Checkpoint], other: &[Checkpoint]) -> Option<bool> {
    one.iter().rev().find_map(|own| {
        other.iter().find(|theirs| theirs.scan == own.scan).map(|theirs| theirs.hash == own.hash)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &[Checkpoint] =
        &[Checkpoint { scan: 10, hash: 1 }, Checkpoint { scan: 20, hash: 2 }];
    const BAD: &[Checkpoint] =
        &[Checkpoint { scan: 10, hash: 1 }, Checkpoint { scan: 20, hash: 9 }];

    #[test]
    fn the_majority_is_right_even_against_the_master() {
        assert_eq!(judge(BAD, &[(2, GOOD), (3, GOOD)], 3, Some(1), false), Verdict::Wrong(2));
        assert_eq!(judge(GOOD, &[(1, BAD), (3, GOOD)], 3, Some(1), false), Verdict::Right);
    }

    #[test]
    fn without_a_majority_the_master_is_right() {
        assert_eq!(judge(BAD, &[(1, GOOD)], 2, Some(1), false), Verdict::Wrong(1));
        assert_eq!(judge(GOOD, &[(2, BAD)], 2, Some(1), true), Verdict::Open);
        assert_eq!(judge(BAD, &[(1, GOOD)], 3, Some(1), false), Verdict::Open);
        assert_eq!(judge(BAD, &[(1, GOOD)], 3, Some(1), true), Verdict::Wrong(1));
    }

    #[test]
    fn nodes_with_no_scan_in_common_decide_nothing() {
        assert_eq!(judge(BAD, &[(1, &[]), (3, &[])], 3, Some(1), true), Verdict::Open);
    }
}
