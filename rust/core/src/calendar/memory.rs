//! What the latest calls with an id were answered, so that a retry never acts twice.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::Id;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::mixed;

/// So many calls of each sort are remembered.
const MEMORY: usize = 1 << 14;

/// A call is known by 64 bits of its id and its digest, which keeps long ids out of memory.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    answers: HashMap<u64, u64>,
    oldest_first: VecDeque<u64>,
}

/// Stored matchers keep these, so they must never change.
fn fingerprint(id: &Id, digest: u64) -> u64 {
    match id {
        Id::Number(number) => mixed(mixed(0, digest), *number as u64),
        Id::Other(bytes) => bytes.iter().map(|&byte| byte.into()).fold(mixed(1, digest), mixed),
    }
}

impl Memory {
    #[inline]
    pub fn find(&self, id: &Id, digest: u64) -> Option<u64> {
        self.answers.get(&fingerprint(id, digest)).copied()
    }

    pub fn add(&mut self, id: &Id, digest: u64, answer: u64) {
        self.insert(fingerprint(id, digest), answer);
    }

    fn insert(&mut self, call: u64, answer: u64) {
        if self.answers.insert(call, answer).is_none() {
            self.oldest_first.push_back(call);
        }
        if self.oldest_first.len() > MEMORY {
            self.oldest_first.pop_front().map(|oldest| self.answers.remove(&oldest));
        }
    }

    /// Each call as two halves, and its answer.
    pub fn save(&self, name: &str, record: &mut Record) {
        let halves = self.oldest_first.iter().flat_map(|&call| [(call >> 32) as u32, call as u32]);
        let answers = self.oldest_first.iter().map(|call| self.answers[call] as f64);
        record.put(name, halves.collect::<Vec<_>>());
        record.put(&format!("{name}.answers"), answers.collect::<Vec<_>>());
    }

    pub fn stored(name: &str, record: &Record) -> Result<Self> {
        let (halves, mut memory) = (record.ids(name, usize::MAX)?, Self::default());
        let answers = record.reals(&format!("{name}.answers"), halves.len() / 2)?;
        for (&[high, low], answer) in halves.as_chunks().0.iter().zip(answers) {
            memory.insert(u64::from(high) << 32 | u64::from(low), answer as u64);
        }
        Ok(memory)
    }
}
