//! Numbers the distinct labels of a column in order of first appearance.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::limits::{MAX_VERTICES, at_most, grow, room_for};
use crate::{Error, NONE, Result};

pub struct Labels {
    text: Vec<u8>,
    /// Label `i` is `text[ends[i]..ends[i + 1]]`.
    ends: Vec<usize>,
    by_text: HashTable<u32>,
    hasher: RandomState,
    /// Labels that are small plain numbers skip the hash table.
    by_number: Vec<u32>,
    largest_number: usize,
}

impl Labels {
    /// The table of numbers stays within a few times `file_size`.
    pub(super) fn new(file_size: usize) -> Self {
        let (text, by_text, hasher, by_number) = Default::default();
        Self { text, ends: vec![0], by_text, hasher, by_number, largest_number: file_size / 2 }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.ends.windows(2).map(|ends| &self.text[ends[0]..ends[1]])
    }

    /// Renumbers the labels in order, plain numbers first and by value, and updates `ids`.
    pub(super) fn sort(&mut self, ids: &mut [u32]) -> Result<()> {
        let len = self.ends.len() - 1;
        room_for((self.text.len() + 32 * len) as u64)?;
        let label = |id: u32| get(&self.text, &self.ends, id);
        let key = |label: &[u8]| {
            let mut start = [0; 8];
            start.iter_mut().zip(label).for_each(|(byte, given)| *byte = *given);
            plain_number(label).map_or(u64::from_be_bytes(start) >> 1 | 1 << 63, |n| n as u64)
        };
        let mut order: Vec<(u64, u32)> = self.iter().map(key).zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| label(a.1).cmp(label(b.1))));
        let (mut sorted, mut new_id) = (Self::new(0), vec![0; len]);
        for (_, id) in order {
            new_id[id as usize] = sorted.add(label(id))?;
        }
        ids.iter_mut().for_each(|id| *id = new_id[*id as usize]);
        *self = sorted;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn number(&mut self, label: &[u8]) -> Result<u32> {
        let Some(number) = plain_number(label).filter(|&number| number <= self.largest_number)
        else {
            return self.number_by_text(label);
        };
        if number >= self.by_number.len() {
            let extra = number + 1 - self.by_number.len();
            grow(&mut self.by_number, extra)?;
            self.by_number.resize(number + 1, NONE);
        }
        if self.by_number[number] == NONE {
            self.by_number[number] = self.add(label)?;
        }
        Ok(self.by_number[number])
    }

    fn number_by_text(&mut self, label: &[u8]) -> Result<u32> {
        let hash = self.hasher.hash_one(label);
        if let Some(&id) = self.by_text.find(hash, |&id| get(&self.text, &self.ends, id) == label) {
            return Ok(id);
        }
        let id = self.add(label)?;
        let rehash = |&id: &u32| self.hasher.hash_one(get(&self.text, &self.ends, id));
        let bytes = 8 * u64::from(id);
        self.by_text.try_reserve(1, rehash).map_err(|_| Error::OutOfMemory { bytes })?;
        self.by_text.insert_unique(hash, id, rehash);
        Ok(id)
    }

    fn add(&mut self, label: &[u8]) -> Result<u32> {
        at_most(self.ends.len() as u64, MAX_VERTICES, "distinct labels")?;
        grow(&mut self.text, label.len())?;
        grow(&mut self.ends, 1)?;
        self.text.extend_from_slice(label);
        self.ends.push(self.text.len());
        Ok(self.ends.len() as u32 - 2)
    }
}

fn get<'a>(text: &'a [u8], ends: &[usize], id: u32) -> &'a [u8] {
    &text[ends[id as usize]..ends[id as usize + 1]]
}

/// The value of a label that is written as that value would be printed: `7`, but not `007`.
#[inline(always)]
fn plain_number(label: &[u8]) -> Option<usize> {
    if label.len() > 9 || (label.len() > 1 && label[0] == b'0') {
        return None;
    }
    let append =
        |value, &byte: &u8| byte.is_ascii_digit().then(|| 10 * value + usize::from(byte - b'0'));
    label.iter().try_fold(0, append)
}
