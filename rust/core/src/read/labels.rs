//! Numbers the distinct labels of a column.
//!
//! Scanning only collects the labels. Looking them up is a pass of its own, which can prefetch.

use crate::index::{Index, hash};
use crate::interrupt::Pace;
use crate::limits::{MAX_VERTICES, at_most, grow, room_for};
use crate::prefetch::{AHEAD, prefetch};
use crate::{NONE, Result};

/// Marks a code as the position of a text. Any other code is a plain number, as typed.
const TEXT: u32 = 1 << 31;
const BLOCK: usize = 256;

/// Labels, each followed by a NUL byte, which no label holds.
#[derive(Default)]
struct Texts {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Texts {
    #[inline(always)]
    fn get(&self, i: usize) -> &[u8] {
        let end = self.starts.get(i + 1).copied().unwrap_or(self.bytes.len());
        &self.bytes[self.starts[i]..end - 1]
    }

    #[inline(always)]
    fn push(&mut self, text: &[u8]) -> Result<()> {
        grow(&mut self.bytes, text.len() + 1)?;
        grow(&mut self.starts, 1)?;
        self.starts.push(self.bytes.len());
        self.bytes.extend_from_slice(text);
        self.bytes.push(0);
        Ok(())
    }
}

/// The labels of one column in one part of a file, row by row.
#[derive(Default)]
pub(super) struct Cells {
    codes: Vec<u32>,
    texts: Texts,
    /// Larger numbers count as text, so that a table of the numbers is no larger than the file.
    number_limit: u32,
}

impl Cells {
    pub fn new(file_size: usize) -> Self {
        Self { number_limit: (file_size / 4).min(TEXT as usize) as u32, ..Self::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, label: &[u8]) -> Result<()> {
        let code = match plain_number(label).filter(|&number| number < self.number_limit) {
            Some(number) => number,
            None => self.push_text(label)?,
        };
        grow(&mut self.codes, 1)?;
        self.codes.push(code);
        Ok(())
    }

    fn push_text(&mut self, label: &[u8]) -> Result<u32> {
        // A sorted file repeats each label at once.
        if self.texts.starts.len().checked_sub(1).is_none_or(|last| self.texts.get(last) != label) {
            at_most(self.texts.starts.len() as u64 + 1, u64::from(TEXT - 1), "text labels")?;
            self.texts.push(label)?;
        }
        Ok(TEXT | (self.texts.starts.len() as u32 - 1))
    }
}

pub struct Column {
    /// For each row, the position of its label.
    pub positions: Vec<u32>,
    /// The distinct labels, each followed by a NUL byte.
    pub labels: Vec<u8>,
}

impl Column {
    /// Labels come in order of first appearance; or if `sorted`, plain numbers by value and then
    /// the rest.
    pub(super) fn of(parts: &[&Cells], sorted: bool) -> Result<Self> {
        let numbers = parts.iter().flat_map(|part| &part.codes).filter(|&&code| code < TEXT);
        let n_numbers = numbers.max().map_or(0, |largest| largest + 1);
        let n_rows = parts.iter().map(|part| part.codes.len()).sum();
        room_for(4 * n_rows as u64)?;
        // A key is a plain number, or counts on from the numbers through the distinct texts.
        let mut keys = Vec::with_capacity(n_rows);
        let (mut texts, mut index) = (Texts::default(), Index::with_room(0)?);
        for part in parts {
            let ids = intern(&part.texts, &mut texts, &mut index)?;
            let key = |&code: &u32| {
                if code < TEXT { code } else { n_numbers + ids[(code - TEXT) as usize] }
            };
            keys.extend(part.codes.iter().map(key));
        }
        let n_keys = n_numbers as usize + texts.starts.len();
        room_for(8 * n_keys as u64)?;
        let mut order = first_appearances(&keys, n_keys)?;
        at_most(order.len() as u64, MAX_VERTICES, "distinct labels")?;
        if sorted {
            order.retain(|&key| key < n_numbers);
            order.sort_unstable();
            order.extend(sorted_ids(&texts)?.map(|id| n_numbers + id));
        }

        room_for((texts.bytes.len() + 10 * order.len()) as u64)?;
        let mut labels = Vec::with_capacity(texts.bytes.len() + 10 * order.len());
        let (mut position_of, mut digits, mut pace) =
            (vec![NONE; n_keys], itoa::Buffer::new(), Pace::default());
        for (&key, position) in order.iter().zip(0..) {
            position_of[key as usize] = position;
            labels.extend_from_slice(match key.checked_sub(n_numbers) {
                None => digits.format(key).as_bytes(),
                Some(id) => texts.get(id as usize),
            });
            labels.push(0);
            pace.step(8)?;
        }
        keys.iter_mut().for_each(|key| *key = position_of[*key as usize]);
        Ok(Self { positions: keys, labels })
    }
}

/// The id of each of `texts` among the `distinct` ones, to which new ones are added.
fn intern(texts: &Texts, distinct: &mut Texts, index: &mut Index) -> Result<Vec<u32>> {
    let len = texts.starts.len();
    room_for(4 * len as u64)?;
    let (mut ids, mut pace) = (Vec::with_capacity(len), Pace::default());
    let (mut hashes, mut guesses) = (Vec::new(), Vec::new());
    for start in (0..len).step_by(BLOCK) {
        let block = start..len.min(start + BLOCK);
        at_most(distinct.starts.len() as u64, MAX_VERTICES, "distinct labels")?;
        index.reserve(BLOCK)?;
        // Three rounds of hints, each for the memory that the next one reads.
        hashes.clear();
        hashes.extend(
            block.clone().map(|i| hash(texts.get(i))).inspect(|&hash| index.prefetch(hash)),
        );
        guesses.clear();
        guesses.extend(hashes.iter().filter_map(|&hash| index.find(hash, |_| true)));
        guesses.iter().for_each(|&id| prefetch(&distinct.starts, id as usize));
        guesses.iter().for_each(|&id| prefetch(&distinct.bytes, distinct.starts[id as usize]));
        for (text, &hash) in block.map(|i| texts.get(i)).zip(&hashes) {
            let new_id = distinct.starts.len() as u32;
            ids.push(index.find_or_add(hash, new_id, |id| distinct.get(id as usize) == text));
            if ids.last() == Some(&new_id) {
                distinct.push(text)?;
            }
        }
        pace.step(16 * BLOCK)?;
    }
    Ok(ids)
}

fn first_appearances(keys: &[u32], n_keys: usize) -> Result<Vec<u32>> {
    let (mut is_known, mut pace) = (vec![0u64; n_keys.div_ceil(64)], Pace::default());
    let (mut order, mut len) = (vec![0; n_keys + 1], 0);
    for block in keys.chunks(AHEAD * BLOCK) {
        for &key in block {
            let (word, bit) = (&mut is_known[key as usize / 64], 1 << (key % 64));
            order[len] = key;
            len += usize::from(*word & bit == 0);
            *word |= bit;
        }
        pace.step(block.len())?;
    }
    order.truncate(len);
    Ok(order)
}

/// Plain numbers first, by value, and then the rest by their bytes.
fn sorted_ids(texts: &Texts) -> Result<impl Iterator<Item = u32>> {
    room_for(32 * texts.starts.len() as u64)?;
    let key = |id: usize| {
        let mut start = [0; 16];
        start.iter_mut().zip(texts.get(id)).for_each(|(byte, given)| *byte = *given);
        // The first byte of a text is never 0, so it sorts after every number.
        plain_number(texts.get(id)).map_or(u128::from_be_bytes(start), u128::from)
    };
    let mut order: Vec<(u128, usize)> = (0..texts.starts.len()).map(|id| (key(id), id)).collect();
    order.sort_unstable_by_key(|&(key, _)| key);
    for equal_starts in order.chunk_by_mut(|a, b| a.0 == b.0) {
        equal_starts.sort_unstable_by_key(|&(_, id)| texts.get(id));
    }
    Ok(order.into_iter().map(|(_, id)| id as u32))
}

/// The value of a label that is written as that value would be printed: `7`, but not `007`.
#[inline(always)]
fn plain_number(label: &[u8]) -> Option<u32> {
    if label.len() > 9 || (label.len() > 1 && label[0] == b'0') {
        return None;
    }
    let append =
        |value, &byte: &u8| byte.is_ascii_digit().then(|| 10 * value + u32::from(byte - b'0'));
    label.iter().try_fold(0, append)
}
