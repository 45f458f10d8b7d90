//! Numbers the distinct labels of a column.
//!
//! Scanning only collects and hashes the labels. Looking them up is a pass of its own, which can prefetch.

use std::borrow::Cow;

use crate::graph::NONE;
use crate::graph::index::{Index, hash};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, grow, room_for};
use crate::support::prefetch::{AHEAD, prefetch};

/// Marks a code as the position of a text. Any other code is the number after the stem.
const TEXT: u32 = 1 << 31;
const BLOCK: usize = 256;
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

/// The labels of one column in one part of a file, row by row.
#[derive(Default)]
pub(super) struct Cells<'a> {
    /// Most ids are a stem, as `car-` or none, and a plain number. Those need no hashing.
    stem: Vec<u8>,
    codes: Vec<u32>,
    /// Where the file has them. `None` stands for the next of `unescaped`.
    texts: Vec<Option<&'a [u8]>>,
    unescaped: Texts,
    /// Of `texts`.
    hashes: Vec<u32>,
    /// Larger numbers count as text, so that a table of the numbers is no larger than the file.
    number_limit: u32,
}

impl<'a> Cells<'a> {
    pub fn new(stem: &str, file_size: usize) -> Self {
        let number_limit = (file_size / 4).min(TEXT as usize) as u32;
        Self { stem: stem.into(), number_limit, ..Self::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, label: Cow<'a, [u8]>) -> Result<()> {
        // A loop, since a call to compare so few bytes costs more than the rest.
        let has_stem = |start: &[u8]| start.iter().zip(&self.stem).all(|(a, b)| a == b);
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

    fn push_text(&mut self, label: Cow<'a, [u8]>) -> Result<u32> {
        let (hash, len) = (hash(&label), self.hashes.len());
        // A sorted file repeats each label at once.
        if self.hashes.last() == Some(&hash) && self.texts.last() == Some(&Some(&label)) {
            return Ok(TEXT | (len as u32 - 1));
        }
        at_most(len as u64 + 1, u64::from(TEXT - 1), "text labels")?;
        grow(&mut self.hashes, 1)?;
        grow(&mut self.texts, 1)?;
        self.hashes.push(hash);
        self.texts.push(match label {
            Cow::Borrowed(text) => Some(text),
            Cow::Owned(text) => self.unescaped.push(&text).map(|()| None)?,
        });
        Ok(TEXT | len as u32)
    }

    fn texts(&self) -> impl Iterator<Item = &[u8]> {
        let mut unescaped = (0..self.unescaped.starts.len()).map(|i| self.unescaped.get(i));
        self.texts.iter().filter_map(move |text| text.or_else(|| unescaped.next()))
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
            let ids = intern(part, &mut texts, &mut index)?;
            let key = |&code: &u32| {
                if code < TEXT { code } else { n_numbers + ids[(code - TEXT) as usize] }
            };
            keys.extend(part.codes.iter().map(key));
        }
        let n_keys = n_numbers as usize + texts.starts.len();
        room_for(12 * n_keys as u64)?;
        let mut order = first_appearances(&keys, n_keys)?;
        at_most(order.len() as u64, MAX_VERTICES, "distinct labels")?;
        let stem = &parts[0].stem[..];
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

/// The id of each text of `cells` among the `distinct` ones, to which new ones are added.
fn intern(cells: &Cells, distinct: &mut Texts, index: &mut Index) -> Result<Vec<u32>> {
    room_for(4 * cells.hashes.len() as u64)?;
    let mut ids = Vec::with_capacity(cells.hashes.len());
    let (mut texts, mut guesses, mut pace) = (cells.texts(), Vec::new(), Pace::default());
    for hashes in cells.hashes.chunks(BLOCK) {
        at_most(distinct.starts.len() as u64, MAX_VERTICES, "distinct labels")?;
        index.reserve(BLOCK)?;
        // Each round of hints is for the memory that the next one reads.
        hashes.iter().for_each(|&hash| index.prefetch(hash));
        guesses.clear();
        guesses.extend(hashes.iter().filter_map(|&hash| index.find(hash, |_| true)));
        distinct.prefetch(guesses.iter().copied());
        for (&hash, text) in hashes.iter().zip(&mut texts) {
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
