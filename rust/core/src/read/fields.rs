//! Splits text into lines and fields. Unlike a CSV library it refuses broken quoting, which would
//! otherwise swallow the rows after it.

use std::borrow::Cow;

use super::excerpt;
use crate::support::error::{Result, ensure, invalid};

const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

pub(super) struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    /// The number of the line at the cursor, from 1.
    pub line: u64,
    /// `None` for runs of spaces and tabs.
    delimiter: Option<u8>,
    ends_field: [bool; 256],
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], line: u64, delimiter: Option<u8>) -> Self {
        let mut ends_field = [false; 256];
        for byte in [b'\n', b'\r', delimiter.unwrap_or(b' '), delimiter.unwrap_or(b'\t')] {
            ends_field[byte as usize] = true;
        }
        Self { text, at: 0, line, delimiter, ends_field }
    }

    pub fn at(&self) -> usize {
        self.at
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    #[inline(always)]
    pub fn is_at_line_end(&self) -> bool {
        matches!(self.peek(), None | Some(b'\n' | b'\r'))
    }

    #[inline(always)]
    pub fn skip_spaces(&mut self) {
        while self
            .peek()
            .is_some_and(|byte| matches!(byte, b' ' | b'\t') && Some(byte) != self.delimiter)
        {
            self.at += 1;
        }
    }

    /// The text from the cursor to the end of its line.
    pub fn rest_of_line(&self) -> &'a [u8] {
        let rest = &self.text[self.at..];
        &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())]
    }

    /// Moves to the next line. Returns whether this one had a line end.
    #[inline(always)]
    pub fn next_line(&mut self) -> bool {
        if !self.is_at_line_end() {
            self.at += self.rest_of_line().len();
        }
        let Some(end) = self.peek() else { return false };
        self.at += 1;
        self.at += usize::from(end == b'\r' && self.peek() == Some(b'\n'));
        self.line += 1;
        true
    }

    /// The text up to the end of the field, which is empty at the end of a line.
    #[inline(always)]
    pub fn word(&mut self) -> &'a [u8] {
        let rest = &self.text[self.at..];
        let mut len = self.plain_prefix(rest);
        while rest.get(len).is_some_and(|&byte| !self.ends_field[byte as usize]) {
            len += 1 + self.plain_prefix(&rest[len + 1..]);
        }
        self.at += len;
        &rest[..len]
    }

    /// The length of some prefix with no space, control character or delimiter. It tests eight
    /// bytes at a time: subtracting borrows from the high bit of the first byte that is too small.
    #[inline(always)]
    fn plain_prefix(&self, text: &[u8]) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let below = |bytes: u64, bound: u64| bytes.wrapping_sub(ONES * bound) & !bytes & ONES << 7;
        let delimiters = ONES * u64::from(self.delimiter.unwrap_or(b' '));
        let mut len = 0;
        while let Some(&chunk) = text[len..].first_chunk() {
            let bytes = u64::from_le_bytes(chunk);
            let stops = below(bytes, u64::from(b'!')) | below(bytes ^ delimiters, 1);
            if stops != 0 {
                return len + stops.trailing_zeros() as usize / 8;
            }
            len += 8;
        }
        len
    }

    /// Reads a field of up to 18 digits, or else leaves the cursor where it is.
    #[inline(always)]
    pub fn integer(&mut self) -> Option<u64> {
        let (mut at, mut value) = (self.at, 0u64);
        while let Some(&digit @ b'0'..=b'9') = self.text.get(at) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            at += 1;
        }
        let is_whole = self.text.get(at).is_none_or(|&byte| self.ends_field[byte as usize]);
        (is_whole && (1..=18).contains(&(at - self.at))).then(|| {
            self.at = at;
            value
        })
    }

    /// Reads a whole line of `width` bare fields, and returns some of them. Any other line, or one
    /// whose first end the caller `refuses`, is left for the slower [`Scanner::row`].
    #[inline(always)]
    pub fn plain_row<const N: usize>(
        &mut self,
        width: usize,
        columns: [usize; N],
        refuses: impl Fn(&[u8]) -> bool,
    ) -> Option<[&'a [u8]; N]> {
        let (mut rest, mut ends) = (&self.text[self.at..], [&[][..]; N]);
        for column in 0..width {
            let (field, after) = rest.split_at(self.plain_prefix(rest));
            if matches!(field, [] | [b'"' | 0x80..=0xff, ..] | [.., 0x80..=0xff]) {
                return None;
            }
            rest = match after {
                [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] if column + 1 == width => rest,
                [b'\n' | b'\r', ..] => return None,
                [end, rest @ ..] if column + 1 < width && self.ends_field[*end as usize] => rest,
                _ => return None,
            };
            (0..N).filter(|&end| columns[end] == column).for_each(|end| ends[end] = field);
        }
        if refuses(ends[0]) {
            return None;
        }
        (self.at, self.line) = (self.text.len() - rest.len(), self.line + 1);
        Some(ends)
    }

    /// Reads the fields of a row, without their quotes and padding, up to its line end.
    #[inline(always)]
    pub fn row(&mut self, fields: &mut Vec<Cow<'a, [u8]>>) -> Result<()> {
        fields.clear();
        loop {
            self.skip_spaces();
            if self.delimiter.is_none() && self.is_at_line_end() {
                return Ok(());
            }
            crate::support::limits::grow(fields, 1)?;
            fields.push(if self.peek() == Some(b'"') {
                self.quoted()?
            } else {
                trim(self.word()).into()
            });
            if self.is_at_line_end() {
                return Ok(());
            }
            self.at += 1;
        }
    }

    fn quoted(&mut self) -> Result<Cow<'a, [u8]>> {
        let (line, opening) = (self.line, self.at);
        let context = || excerpt(&self.text[opening..]);
        let (mut end, mut has_escapes) = (opening + 1, false);
        loop {
            end += memchr::memchr(b'"', &self.text[end..]).ok_or_else(|| {
                invalid!(
                    "line {line}: the quote in {} is never closed; close or remove it",
                    context()
                )
            })?;
            if self.text.get(end + 1) != Some(&b'"') {
                break;
            }
            (end, has_escapes) = (end + 2, true);
        }
        let inner = &self.text[opening + 1..end];
        self.at = end + 1;
        ensure!(
            trim(self.word()).is_empty(),
            "line {line}: text follows the closing quote in {}; quote the whole field, and double \
             the quotes inside it",
            context()
        );
        let has_breaks = memchr::memchr2(b'\n', b'\r', inner).is_some();
        if !has_escapes && !has_breaks {
            return Ok(inner.into());
        }
        let text = String::from_utf8_lossy(inner).replace("\"\"", "\"");
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        self.line += text.matches('\n').count() as u64;
        Ok(text.into_bytes().into())
    }
}

#[inline(always)]
pub(super) fn trim(mut field: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(field.first()) && is_plain(field.last()) {
        return field;
    }
    loop {
        field = field.trim_ascii();
        match field.strip_prefix(NO_BREAK_SPACE).or(field.strip_suffix(NO_BREAK_SPACE)) {
            Some(shorter) => field = shorter,
            None => return field,
        }
    }
}
