//! The top of a Matrix Market file: its banner and its size line, or `% edges vertices` in their
//! place.

use super::fields::Scanner;
use super::{MatrixLayout, excerpt};
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::{MAX_EDGES, MAX_VERTICES};

const SAMPLE_ROWS: usize = 200;

pub struct Top {
    /// Where the entries start.
    pub start: usize,
    pub layout: MatrixLayout,
    /// Whether the first line of the layout is a comment that stands in for the size line.
    pub lacks_size_line: bool,
}

#[derive(Clone, Copy)]
struct Line<'a> {
    number: u64,
    end: usize,
    text: &'a [u8],
}

impl<'a> Line<'a> {
    fn words(self) -> impl Iterator<Item = &'a [u8]> {
        self.text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
    }

    /// The whole numbers before any comment, if there is nothing else among the first `most`.
    fn sizes(self, most: usize) -> Option<Vec<u64>> {
        let text = self.text.split(|&byte| byte == b'%').next()?;
        let size =
            |word: &[u8]| str::from_utf8(word).ok()?.parse().ok().filter(|_| word[0] != b'+');
        Self { text, ..self }.words().take(most).map(size).collect()
    }

    /// The words after `%%MatrixMarket`.
    fn banner(self) -> Option<String> {
        let text = String::from_utf8_lossy(self.text.strip_prefix(b"%")?).to_lowercase();
        Some(text.trim_start_matches('%').trim_start().strip_prefix("matrixmarket")?.to_owned())
    }

    fn counts(self) -> Option<[u64; 2]> {
        Self { text: self.text.strip_prefix(b"%")?, ..self }.sizes(3)?.try_into().ok()
    }
}

/// `None` if the text is a table. With `needs_banner`, a comment alone makes no matrix of it.
pub fn read_top(text: &[u8], needs_banner: bool) -> Result<Option<Top>> {
    let (mut scanner, mut body) = (Scanner::new(text, 1, None), Vec::new());
    let (mut banner, mut counts, mut last_comment) = (None, None, 0);
    while scanner.peek().is_some() && body.len() < SAMPLE_ROWS {
        scanner.skip_spaces();
        let rest = scanner.rest_of_line();
        let line = Line { number: scanner.line, end: scanner.at() + rest.len(), text: rest };
        match rest.first() {
            Some(b'#' | b'%') if body.is_empty() => {
                banner = banner.or_else(|| Some((line, line.banner()?)));
                counts = counts.or_else(|| Some((line, line.counts()?)));
                last_comment = line.number;
            }
            None | Some(b'#' | b'%') => {}
            Some(_) if banner.is_none() && counts.is_none() => return Ok(None),
            Some(_) => body.push(line),
        }
        scanner.next_line();
    }
    let starts_with_ends = body.first().is_none_or(|line| line.sizes(2).is_some());
    let fits = |&(_, [edges, _]): &(Line, [u64; 2])| body.len() as u64 <= edges.saturating_add(1);
    if banner.is_none() && (needs_banner || !starts_with_ends || !counts.as_ref().is_some_and(fits))
    {
        return Ok(None);
    }
    let is_array = banner.as_ref().is_some_and(|(_, words)| words.contains("array"));
    let (line, layout) = match (counts, banner, body.first()) {
        (Some((line, [entries, vertices])), ..) if !is_array && !has_size_line(&body) => {
            let values = body.first().map_or(0, |first| first.words().count().clamp(2, 4) - 2);
            let shape = checked_shape(line, [vertices; 2])?;
            (line, MatrixLayout { shape, entries, values, ..MatrixLayout::default() })
        }
        (_, Some((banner, words)), Some(&line)) => (line, declared(banner, &words, line)?),
        _ => Err(invalid!(
            "line {last_comment}: the file ends before its size line; get the whole file"
        ))?,
    };
    let layout = MatrixLayout { first_line: line.number, ..layout };
    Ok(Some(Top { start: line.end, layout, lacks_size_line: line.text[0] == b'%' }))
}

/// Whether the first line is one, given a comment that might stand in for it.
fn has_size_line(body: &[Line]) -> bool {
    let sizes = body.first().and_then(|line| line.sizes(4));
    let Some(&[rows, columns, entries]) = sizes.as_deref() else { return false };
    let fits = |line: &Line| matches!(line.sizes(2).as_deref(), Some(&[r, c]) if r <= rows && c <= columns);
    entries >= body.len() as u64 - 1 && body[1..].iter().all(fits)
}

fn declared(banner: Line, words: &str, size_line: Line) -> Result<MatrixLayout> {
    let words: Vec<_> = words.split_whitespace().collect();
    let unknown = || {
        invalid!(
            "line {}: the banner says {}; it must be like 'matrix coordinate real general'",
            banner.number,
            excerpt(words.join(" ").as_bytes())
        )
    };
    let [
        "matrix",
        format @ ("coordinate" | "array"),
        field,
        symmetry @ ("general" | "symmetric" | "skew-symmetric" | "hermitian"),
    ] = words[..]
    else {
        return Err(unknown());
    };
    let (dense, mirrored, skew) =
        (format == "array", symmetry != "general", symmetry == "skew-symmetric");
    let values = match field {
        "pattern" if !dense => 0,
        "real" | "double" | "integer" | "unsigned-integer" => 1,
        "complex" => 2,
        _ => return Err(unknown()),
    };
    let line = size_line.number;
    let sizes = size_line.sizes(4).filter(|sizes| sizes.len() == 3 - usize::from(dense));
    let sizes = sizes.ok_or_else(|| {
        invalid!(
            "line {line}: expected the size line, 'rows columns{}', and found {}; add it",
            if dense { "" } else { " entries" },
            excerpt(size_line.text)
        )
    })?;
    let shape @ [rows, columns] = checked_shape(size_line, [sizes[0], sizes[1]])?;
    ensure!(
        !mirrored || rows == columns,
        "line {line}: a {symmetry} matrix must be square; correct the size or the banner"
    );
    let entries = match (dense, mirrored) {
        (false, _) => sizes[2],
        (true, false) => rows * columns,
        (true, true) => rows * (rows + 1) / 2 - if skew { rows } else { 0 },
    };
    ensure!(
        dense || entries <= MAX_EDGES,
        "line {line}: {entries} entries are too many: the limit is {MAX_EDGES}"
    );
    Ok(MatrixLayout { shape, entries, dense, values, mirrored, skew, ..MatrixLayout::default() })
}

fn checked_shape(line: Line, shape @ [rows, columns]: [u64; 2]) -> Result<[u64; 2]> {
    ensure!(
        rows.max(columns) <= MAX_VERTICES,
        "line {}: {rows} by {columns} is too large: the limit is {MAX_VERTICES} a side",
        line.number
    );
    Ok(shape)
}
