//! Numbers that are written as text. What `1,234` means is left to the rest of its column.

use super::in_parts;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// What a number shows of its column's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// As in `7`, or in text that is no number.
    Absent,
    /// As in `1.5` or `1,234,567`.
    Point,
    /// As in `1,5` or `1.234,5`.
    Comma,
    /// As in `1.234`, which is read as 1234 until the column decides.
    UnclearPoint,
    /// As in `1,234`, likewise.
    UnclearComma,
}

pub struct Numbers {
    /// NaN for text that is no number.
    pub values: Vec<f64>,
    /// The [`Mark`] of each.
    pub marks: Vec<u8>,
}

/// Each of `texts` is followed by a NUL byte.
pub fn read_numbers(texts: &[u8]) -> Result<Numbers> {
    let Some(parts) = in_parts(texts, 0, read_part)? else { return read_part(texts) };
    room_for(parts.iter().map(|part| 9 * part.values.len() as u64).sum())?;
    let (values, marks): (Vec<_>, Vec<_>) = parts.into_iter().map(|p| (p.values, p.marks)).unzip();
    Ok(Numbers { values: values.concat(), marks: marks.concat() })
}

fn read_part(texts: &[u8]) -> Result<Numbers> {
    let len = memchr::memchr_iter(0, texts).count();
    room_for(9 * len as u64)?;
    let mut numbers = Numbers { values: Vec::with_capacity(len), marks: Vec::with_capacity(len) };
    let mut pace = Pace::default();
    let (mut rest, mut spelling) = (texts, String::new());
    loop {
        // The entries of a matrix are mostly one digit.
        let (value, mark) = if let [digit @ b'0'..=b'9', 0, later @ ..] = rest {
            rest = later;
            (f64::from(digit - b'0'), Mark::Absent)
        } else {
            let Some(end) = memchr::memchr(0, rest) else { return Ok(numbers) };
            let text = str::from_utf8(&rest[..end]).ok();
            rest = &rest[end + 1..];
            text.and_then(|text| number(text, &mut spelling)).unwrap_or((f64::NAN, Mark::Absent))
        };
        numbers.values.push(value);
        numbers.marks.push(mark as u8);
        pace.step(8)?;
    }
}

#[inline(always)]
fn number(text: &str, spelling: &mut String) -> Option<(f64, Mark)> {
    // Most numbers are as Rust writes them, and too long or too short for a group of thousands.
    let may_be_grouped = text.len() > 4 && text.as_bytes()[text.len() - 4] == b'.';
    if !may_be_grouped && let Ok(value) = text.parse() {
        return Some((value, if text.contains('.') { Mark::Point } else { Mark::Absent }));
    }
    match (with_mark(text, ['.', ','], spelling), with_mark(text, [',', '.'], spelling)) {
        (Some(value), None) => Some((value, Mark::Point)),
        (None, Some(value)) => Some((value, Mark::Comma)),
        (Some(_), Some(whole)) if text.contains('.') => Some((whole, Mark::UnclearPoint)),
        (Some(whole), Some(_)) if text.contains(',') => Some((whole, Mark::UnclearComma)),
        (value, _) => Some((value?, Mark::Absent)),
    }
}

/// The value, if `decimal` is the decimal mark, and `other`, a space or an apostrophe may set off
/// the thousands.
fn with_mark(text: &str, [decimal, other]: [char; 2], spelling: &mut String) -> Option<f64> {
    let (sign, text) = text.split_at(usize::from(text.starts_with(['+', '-'])));
    // Fortran writes exponents with a D.
    let (digits, exponent) = text.split_once(['e', 'E', 'd', 'D']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']);
    let is_grouped = groups.clone().nth(1).is_some();
    if is_grouped && !(digits == text && are_thousands(groups.clone())) {
        return None;
    }
    spelling.clear();
    spelling.extend([sign].into_iter().chain(groups).chain([".", fraction, "e", exponent]));
    spelling.parse().ok()
}

/// As in `1,234,567`, or in India's `12,34,567`.
fn are_thousands<'a>(mut groups: impl DoubleEndedIterator<Item = &'a str>) -> bool {
    let is_start = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
    groups.next().is_some_and(is_start)
        && groups.next_back().is_some_and(|last| last.len() == 3)
        && groups.all(|group| (2..=3).contains(&group.len()))
}
