//! The answers to recent requests, so that a retry acts once and hears the same answer.

use crate::{Outcome, RequestId};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// The oldest gives way. A client retries within seconds; this is over a minute at 200 writes/s.
const CAPACITY: usize = 16_384;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Outcomes {
    by_id: BTreeMap<RequestId, Outcome>,
    oldest_first: VecDeque<RequestId>,
}

impl Outcomes {
    pub(crate) fn get(&self, id: RequestId) -> Option<&Outcome> {
        self.by_id.get(&id)
    }

    pub(crate) fn remember(&mut self, id: RequestId, outcome: Outcome) {
        if self.oldest_first.len() >= CAPACITY
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.by_id.remove(&oldest);
        }
        self.oldest_first.push_back(id);
        self.by_id.insert(id, outcome);
    }
}
