//! The readers on arbitrary text and layouts: no panic, no hang, and memory in proportion to the
//! input. `make fuzz` runs many more cases, from a fresh seed.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tamrs_core::read::{
    Amounts, Column, Mark, MatrixLayout, TableLayout, read_columns, read_grid, read_matrix,
    read_numbers, read_table, read_times, read_top,
};
use tamrs_core::{Error, Result};

const BYTES_PER_BYTE: u64 = 200;
const FIXED_BYTES: u64 = 1 << 15;

fn config() -> ProptestConfig {
    let config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    match std::env::var_os("PROPTEST_CASES") {
        Some(_) => config,
        None => ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(0), ..config },
    }
}

/// `None` for a refusal, which must name its line.
fn within_memory<T>(text: &[u8], read: impl FnOnce() -> Result<T>) -> Option<T> {
    let mut outcome = None;
    let peak = allocation_counter::measure(|| outcome = Some(read())).bytes_max;
    assert!(peak <= FIXED_BYTES + BYTES_PER_BYTE * text.len() as u64, "{peak} bytes at the peak");
    match outcome.expect("it has run") {
        Ok(output) => Some(output),
        Err(Error::Invalid(message)) if message.starts_with("line ") => None,
        Err(error) => panic!("{error}"),
    }
}

/// The label of each row. The labels must be distinct.
fn texts(column: &Column) -> Vec<&[u8]> {
    let mut labels: Vec<&[u8]> = column.labels.split(|&byte| byte == 0).collect();
    labels.pop();
    assert_eq!(labels.iter().collect::<BTreeSet<_>>().len(), labels.len());
    column.positions.iter().map(|&position| labels[position as usize]).collect()
}

/// There must be `len`, in the order of their lines, and each must be read as a number or as NaN.
fn check_weights(weights: &Amounts, len: usize, text: &[u8]) {
    let numbers = read_numbers(&weights.texts).expect("no text is refused");
    assert_eq!([numbers.values.len(), numbers.marks.len(), weights.lines.len()], [len; 3]);
    assert!(weights.lines.is_sorted());
    assert!(weights.lines.iter().all(|line| (1..=count_lines(text)).contains(line)));
}

fn count_lines(text: &[u8]) -> u64 {
    1 + text.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).count() as u64
}

/// Any bytes but NUL, which the caller refuses, and mostly those that the readers look for.
fn text() -> impl Strategy<Value = Vec<u8>> {
    const PIECES: &[&str] = &[
        "\n",
        "\n",
        "\n",
        "\r",
        "\r\n",
        " ",
        " ",
        "\t",
        ",",
        ",",
        ";",
        "\"",
        "\"\"",
        "#",
        "%",
        "{",
        "0",
        "1",
        "2",
        "007",
        "-",
        ".",
        "e",
        "inf",
        "v",
        "u",
        "id-",
        "é",
        "\u{a0}",
        "\u{feff}",
        "1 2\n",
        "1,2\n",
        "2 1 0.5\n",
        "v,u\n",
        "999999999",
        "18446744073709551616",
        "a label of more than sixteen bytes",
    ];
    let piece = prop_oneof![
        30 => prop::sample::select(PIECES).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => (1..=255u8).prop_map(|byte| vec![byte]),
    ];
    let copies = prop_oneof![20 => Just(1), 1 => 2..300usize];
    (prop::collection::vec(piece, 0..24), copies).prop_map(|(pieces, n)| pieces.concat().repeat(n))
}

fn delimiter() -> impl Strategy<Value = Option<u8>> {
    prop::sample::select(&[None, None, Some(b','), Some(b','), Some(b'\t'), Some(b'#'), Some(b'1')])
}

prop_compose! {
    fn table_layout()(width in 2..4usize)(
        width in Just(width),
        columns in [0..width, 0..width],
        weight_column in prop::option::of(0..width),
        delimiter in delimiter(),
        [ragged, spaced, has_header, has_comments] in any::<[bool; 4]>(),
        stem in prop::sample::select(&["", "id-", "0", "é"]),
    ) -> TableLayout {
        let header = ["v", "u", ""][..width].iter().filter(|_| has_header);
        TableLayout {
            first_line: 1,
            delimiter,
            columns,
            weight_column,
            width,
            ragged,
            spaced,
            stems: [stem.into(), stem.into()],
            header: header.map(|&name| name.into()).collect(),
            comments: if has_comments { "#" } else { "" }.into(),
            possible_comments: if has_comments { "%" } else { "#%" }.into(),
        }
    }
}

prop_compose! {
    fn matrix_layout()(
        shape in prop::array::uniform2(prop::sample::select(&[0, 1, 2, 7, 1_000_000_000])),
        values in 0..3usize,
        entries in prop_oneof![0..4u64, Just(4_000_000_000)],
        [dense, mirrored, skew, keep_zeros, weighted] in any::<[bool; 5]>(),
    ) -> MatrixLayout {
        // The caller derives these from the banner and the size line.
        let (skew, values) = (skew && mirrored, values.max(dense.into()));
        let shape @ [n, m] = if mirrored { [shape[0]; 2] } else { shape };
        let stored = if !mirrored { n * m } else { (n * n + n) / 2 - if skew { n } else { 0 } };
        let entries = if dense { stored } else { entries };
        let weighted = weighted && values == 1;
        MatrixLayout {
            first_line: 1, shape, entries, dense, values, mirrored, skew, keep_zeros, weighted
        }
    }
}

/// Lines of a few numbers, since arbitrary text is seldom a matrix.
fn entries() -> impl Strategy<Value = Vec<u8>> {
    "(( ?([012]|[012]|7|-?0?\\.[05]|1[eD]-?9|-inf) ){1,4}(%.)?\r?\n){0,4}"
        .prop_map(String::into_bytes)
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_table_is_read_or_refused(text in text(), layout in table_layout()) {
        if let Some(table) = within_memory(&text, || read_table(&text, &layout)) {
            let (online, offline) = (texts(&table.online), texts(&table.offline));
            prop_assert_eq!(online.len(), offline.len());
            prop_assert!(online.iter().chain(&offline).all(|label| !label.is_empty()));
            check_weights(&table.weights, layout.weight_column.map_or(0, |_| online.len()), &text);
            let skipped = table.flaws.missing_end.count + table.flaws.taken_as_comment.count;
            prop_assert!(online.len() as u64 + skipped <= count_lines(&text));
        }
    }

    #[test]
    fn all_columns_have_the_rows_of_the_edges(text in text(), layout in table_layout()) {
        let columns = within_memory(&text, || read_columns(&text, &layout));
        let table = read_table(&text, &layout).ok();
        prop_assert_eq!(columns.is_some(), table.is_some());
        if let (Some(columns), Some(table)) = (columns, table) {
            let n_rows = table.online.positions.len() + table.flaws.missing_end.count as usize;
            prop_assert_eq!(columns.lines.len(), n_rows);
            for cells in &columns.texts {
                prop_assert_eq!(cells.iter().filter(|&&byte| byte == 0).count(), n_rows);
            }
        }
    }

    #[test]
    fn a_grid_is_read_or_refused(text in text(), delimiter in delimiter()) {
        if let Some(grid) = within_memory(&text, || read_grid(&text, 1, delimiter)) {
            prop_assert_eq!(texts(&grid.cells).len() as u64, grid.widths.iter().sum::<u64>());
            prop_assert!(grid.lines.is_sorted_by(|a, b| a < b));
            prop_assert!(grid.lines.iter().all(|&line| line <= count_lines(&text)));
        }
    }

    #[test]
    fn a_matrix_is_read_or_refused(text in prop_oneof![text(), entries()], layout in matrix_layout()) {
        if let Some(matrix) = within_memory(&text, || read_matrix(&text, &layout)) {
            for (indices, len) in [&matrix.rows, &matrix.columns].into_iter().zip(layout.shape) {
                prop_assert!(indices.iter().all(|&index| u64::from(index) < len));
            }
            prop_assert!(matrix.rows.len() as u64 <= 2 * layout.entries);
            check_weights(&matrix.weights, matrix.rows.len() * usize::from(layout.weighted), &text);
        }
    }

    #[test]
    fn the_top_of_a_matrix_is_read_or_refused(
        top in "(%%MatrixMarket matrix (array|coordinate) (real|pattern) (general|skew-symmetric)\n)?(% ?[0-9]{1,21} [0-9]\n)?",
        rest in prop_oneof![text(), entries()],
    ) {
        let text = [top.into_bytes(), rest].concat();
        if let Some(Some(top)) = within_memory(&text, || read_top(&text, false)) {
            prop_assert!(count_lines(&text[..top.start]) >= top.layout.first_line);
            within_memory(&text, || read_matrix(&text[top.start..], &top.layout));
        }
    }

    #[test]
    fn each_text_is_a_time_or_none_or_a_fault(
        texts in prop::collection::vec("([0-9]{1,4}[-/. :TW+]?|Mar|pm|é|Z){0,9}", 0..5),
        dayfirst in any::<Option<bool>>(),
    ) {
        let packed: String = texts.iter().map(|text| format!("{text}\0")).collect();
        match read_times(packed.as_bytes(), dayfirst)? {
            Ok(readings) => prop_assert_eq!(readings.micros.len(), texts.len()),
            Err((row, _)) => prop_assert!(row < texts.len()),
        }
    }

    #[test]
    fn a_number_is_read_with_either_mark_and_any_grouping(
        groups in "[1-9][0-9]{0,2}(_[0-9]{3}){0,3}",
        fraction in "[0-9]{1,2}|[0-9]{4,20}",
        (mark, decimal, other) in prop::sample::select(&[(Mark::Point, '.', ","), (Mark::Comma, ',', ".")]),
        space in prop::option::of(prop::sample::select(&["", " ", "\u{a0}", "'"])),
    ) {
        let text = format!("{}{decimal}{fraction}\0", groups.replace('_', space.unwrap_or(other)));
        let value: f64 = format!("{}.{fraction}", groups.replace('_', "")).parse()?;
        let numbers = read_numbers(text.as_bytes())?;
        prop_assert_eq!((numbers.values, numbers.marks), (vec![value], vec![mark as u8]));
    }

    #[test]
    fn what_the_csv_crate_writes_is_read_back(
        rows in prop::collection::vec(
            prop::array::uniform3("[a07é\",;]([a07é \",;#\n]{0,12}[a07é\",;])?"), 0..6,
        ),
        delimiter in prop::sample::select(b",;\t".as_slice()),
        layout in table_layout(),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        rows.iter().for_each(|row| writer.write_record(row).expect("it writes to memory"));
        let text = writer.into_inner().expect("it writes to memory");
        let layout = TableLayout { delimiter: Some(delimiter), width: 3, ..layout };
        let table = read_table(&text, &layout).expect("the text is well formed");
        for (found, column) in [&table.online, &table.offline].into_iter().zip(layout.columns) {
            let written: Vec<_> = rows.iter().map(|row| row[column].as_bytes()).collect();
            prop_assert_eq!(texts(found), written);
        }
        let columns = read_columns(&text, &layout).expect("the text is well formed");
        for (position, found) in columns.texts.into_iter().enumerate() {
            let written: String = rows.iter().map(|row| format!("{}\0", row[position])).collect();
            prop_assert_eq!(found, written.into_bytes());
        }
        let grid = read_grid(&text, 1, Some(delimiter)).expect("the text is well formed");
        let written: Vec<_> = rows.iter().flatten().map(String::as_bytes).collect();
        prop_assert_eq!(texts(&grid.cells), written);
    }
}
