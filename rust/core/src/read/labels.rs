//! Numbers the distinct labels of a column.
//!
//! One pass collects and hashes the labels. Looking them up is a pass of its own, which can prefetch.

use crate::graph::NONE;
use crate::graph::index::{Index, hash};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, grow, room_for};
use crate::support::prefetch::{AHEAD, prefetch};

/// Marks a code as the position of a text. Any other code is the number after the stem.
const TEXT: u32 = 1 << 31;
const BLOCK: usize = 256;
const LONGEST_STEM: usize = 64;
/// Comparing or copying even a short text loads this many bytes, which may cross a cache line.
const COMPARED_AT_ONCE: usize = 32;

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

    /// Two rounds of hints: for where the texts are, and then for the texts.
    #[inline(always)]
    fn prefetch(&self, ids: impl Iterator<Item = u32> + Clone) {
        for id in ids.clone() {
            prefetch(&self.starts, id as usize);
            prefetch(&self.starts, id as usize + 1);
        }
        for start in ids.map(|id| self.starts[id as usize]) {
            prefetch(&self.bytes, start);
            prefetch(&self.bytes, start + COMPARED_AT_ONCE);
        }
    }
}

/// The labels of a column, row by row.
#[derive(Default)]
struct Cells<'a> {
    /// Most ids are a stem, as `car-` or none, and a plain number. Those need no hashing.
    stem: &'a [u8],
    codes: Vec<u32>,
    texts: Vec<&'a [u8]>,
    /// Of `texts`.
    hashes: Vec<u32>,
    /// Larger numbers count as text, so that a table of the numbers is no larger than the column.
    number_limit: u32,
}

impl<'a> Cells<'a> {
    #[inline(always)]
    fn push(&mut self, label: &'a [u8]) -> Result<()> {
        // A loop, since a call to compare so few bytes costs more than the rest.
        let has_stem = |start: &[u8]| start.iter().zip(self.stem).all(|(a, b)| a == b);
        let parts = label.split_at_checked(self.stem.len()).filter(|(start, _)| has_stem(start));
        let number = parts.and_then(|(_, digits)| plain_number(digits));
        let code = match number.filter(|&number| number < self.number_limit) {
            Some(number) => number,
            None => self.push_text(label)?,
        };
        grow(&mut self.codes, 1)?;
        self.codes.push(code);
        Ok(())
    }

    fn push_text(&mut self, label: &'a [u8]) -> Result<u32> {
        let (hash, len) = (hash(label), self.hashes.len());
        // A sorted file repeats each label at once.
        if self.hashes.last() == Some(&hash) && self.texts.last() == Some(&label) {
            return Ok(TEXT | (len as u32 - 1));
        }
        at_most(len as u64 + 1, u64::from(TEXT - 1), "text labels")?;
        grow(&mut self.hashes, 1)?;
        grow(&mut self.texts, 1)?;
        self.hashes.push(hash);
        self.texts.push(label);
        Ok(TEXT | len as u32)
    }
}

pub struct Coded {
    /// For each row, the position of its label.
    pub positions: Vec<u32>,
    /// The distinct labels, each followed by a NUL byte.
    pub labels: Vec<u8>,
}

/// Each of `texts` is followed by a NUL byte. Labels come in order of first appearance; or if
/// `sorted`, plain numbers by value and then the rest.
pub fn read_labels(texts: &[u8], sorted: bool) -> Result<Coded> {
    let first = &texts[..memchr::memchr(0, texts).unwrap_or(0).min(LONGEST_STEM)];
    let stem = &first[..first.iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |i| i + 1)];
    let number_limit = (texts.len() / 2).min(TEXT as usize) as u32;
    let mut cells = Cells { stem, number_limit, ..Cells::default() };
    let mut pace = Pace::default();
    for text in texts.split_inclusive(|&byte| byte == 0) {
        cells.push(&text[..text.len() - 1])?;
        pace.step(8)?;
    }
    Coded::of(cells, sorted)
}

impl Coded {
    fn of(cells: Cells, sorted: bool) -> Result<Self> {
        let numbers = cells.codes.iter().filter(|&&code| code < TEXT);
        let n_numbers = numbers.max().map_or(0, |largest| largest + 1);
        let (ids, texts) = intern(&cells)?;
        // A key is a plain number, or counts on from the numbers through the distinct texts.
        let Cells { stem, codes: mut keys, .. } = cells;
        for key in keys.iter_mut().filter(|code| **code >= TEXT) {
            *key = n_numbers + ids[(*key - TEXT) as usize];
        }
        let n_keys = n_numbers as usize + texts.starts.len();
        room_for(12 * n_keys as u64)?;
        let mut order = first_appearances(&keys, n_keys)?;
        at_most(order.len() as u64, MAX_VERTICES, "distinct labels")?;
        let mut digits = itoa::Buffer::new();
        let mut write = |key: u32, out: &mut Vec<u8>| match key.checked_sub(n_numbers) {
            None => [stem, digits.format(key).as_bytes()]
                .iter()
                .for_each(|part| out.extend_from_slice(part)),
            Some(id) => out.extend_from_slice(texts.get(id as usize)),
        };
        if sorted && stem.is_empty() && texts.starts.is_empty() {
            order = ascending(&order, n_keys).collect();
        } else if sorted {
            sort(&mut order, n_keys, &mut write)?;
        }

        let bytes = texts.bytes.len() + (stem.len() + 10) * order.len();
        room_for(bytes as u64)?;
        let (mut labels, mut position_of) = (Vec::with_capacity(bytes), vec![NONE; n_keys]);
        let mut pace = Pace::default();
        for (block, first) in order.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            texts.prefetch(block.iter().filter_map(|key| key.checked_sub(n_numbers)));
            for (&key, position) in block.iter().zip(first..) {
                position_of[key as usize] = position;
                write(key, &mut labels);
                labels.push(0);
            }
            pace.step(8 * BLOCK)?;
        }
        keys.iter_mut().for_each(|key| *key = position_of[*key as usize]);
        Ok(Self { positions: keys, labels })
    }
}

/// The id of each text of `cells`, and the distinct texts.
fn intern(cells: &Cells) -> Result<(Vec<u32>, Texts)> {
    let (mut distinct, mut index) = (Texts::default(), Index::with_room(0)?);
    room_for(4 * cells.hashes.len() as u64)?;
    let mut ids = Vec::with_capacity(cells.hashes.len());
    let (mut texts, mut guesses, mut pace) = (cells.texts.iter(), Vec::new(), Pace::default());
    for hashes in cells.hashes.chunks(BLOCK) {
        at_most(distinct.starts.len() as u64, MAX_VERTICES, "distinct labels")?;
        index.reserve(BLOCK)?;
        // Each round of hints is for the memory that the next one reads.
        hashes.iter().for_each(|&hash| index.prefetch(hash));
        guesses.clear();
        guesses.extend(hashes.iter().filter_map(|&hash| index.find(hash, |_| true)));
        distinct.prefetch(guesses.iter().copied());
        for (&hash, &text) in hashes.iter().zip(&mut texts) {
            let new_id = distinct.starts.len() as u32;
            ids.push(index.find_or_add(hash, new_id, |id| distinct.get(id as usize) == text));
            if ids.last() == Some(&new_id) {
                distinct.push(text)?;
            }
        }
        pace.step(16 * BLOCK)?;
    }
    Ok((ids, distinct))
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

fn ascending(keys: &[u32], n_keys: usize) -> impl Iterator<Item = u32> + use<> {
    let mut is_used = vec![false; n_keys];
    keys.iter().for_each(|&key| is_used[key as usize] = true);
    (0..n_keys as u32).filter(move |&key| is_used[key as usize])
}

/// Plain numbers first, by value, and then the rest by their bytes, which `write` appends.
fn sort(
    keys: &mut Vec<u32>,
    n_keys: usize,
    mut write: impl FnMut(u32, &mut Vec<u8>),
) -> Result<()> {
    room_for(128 * keys.len() as u64)?;
    let mut label = Vec::new();
    let with_start = |key: u32| {
        label.clear();
        write(key, &mut label);
        let number = plain_number(&label);
        label.resize(16, 0);
        // The first byte of a text is never 0, so it sorts after every number.
        let start = u128::from_be_bytes(*label.first_chunk().expect("it has been padded"));
        (number.map_or(start, u128::from), key)
    };
    // Numbered labels then come in a few sorted runs, which a stable sort finds.
    let mut order: Vec<_> = ascending(keys, n_keys).map(with_start).collect();
    order.sort_by_key(|&(start, _)| start);
    for equal_starts in order.chunk_by_mut(|a, b| a.0 == b.0) {
        equal_starts.sort_by_cached_key(|&(_, key)| {
            let mut label = Vec::new();
            write(key, &mut label);
            label
        });
    }
    *keys = order.into_iter().map(|(_, key)| key).collect();
    Ok(())
}

/// The value of a label that is written as that value would be printed: `7`, but not `007`.
#[inline(always)]
fn plain_number(label: &[u8]) -> Option<u32> {
    if label.len() > 9 || matches!(label, [] | [b'0', _, ..]) {
        return None;
    }
    let append =
        |value, &byte: &u8| byte.is_ascii_digit().then(|| 10 * value + u32::from(byte - b'0'));
    label.iter().try_fold(0, append)
}
