//! The ids of the latest refused requests, so that a retry gets the same answer.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::Id;

/// So many are remembered.
const MEMORY: usize = 1 << 14;

#[derive(Clone, Default)]
pub(crate) struct Refusals {
    digests: HashMap<Id, u64>,
    oldest_first: VecDeque<Id>,
}

impl Refusals {
    /// The digest of the request that had this id.
    #[inline]
    pub fn find(&self, id: &Id) -> Option<u64> {
        self.digests.get(id).copied()
    }

    pub fn add(&mut self, id: Id, digest: u64) {
        if self.digests.insert(id.clone(), digest).is_none() {
            self.oldest_first.push_back(id);
        }
        if self.oldest_first.len() > MEMORY {
            self.oldest_first.pop_front().map(|oldest| self.digests.remove(&oldest));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Id, u64)> {
        self.oldest_first.iter().map(|id| (id, self.digests[id]))
    }
}
