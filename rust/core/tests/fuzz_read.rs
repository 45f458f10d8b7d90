//! The readers on arbitrary text and dialects: no panic, no hang, and memory in proportion to the
//! input. `make fuzz` runs many more cases, from a fresh seed.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tamrs_core::read::{Dialect, Mark, read_labels, read_numbers, read_rows, read_times};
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

fn cells(column: &[u8]) -> Vec<&[u8]> {
    column.split_inclusive(|&byte| byte == 0).map(|cell| &cell[..cell.len() - 1]).collect()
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

prop_compose! {
    fn dialect()(
        delimiter in prop::sample::select(b"  ,,\t#1".as_slice()),
        width in 0..4usize,
        has_header in any::<bool>(),
    ) -> Dialect {
        let header = ["v", "u", ""][..width].iter().filter(|_| has_header);
        Dialect { delimiter, width, header: header.map(|&name| name.into()).collect() }
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn rows_are_read_or_refused(text in text(), dialect in dialect()) {
        if let Some(rows) = within_memory(&text, || read_rows(&text, 1, &dialect)) {
            prop_assert!(rows.lines.is_sorted_by(|a, b| a < b));
            prop_assert!(rows.lines.iter().all(|&line| line <= count_lines(&text)));
            for column in &rows.columns {
                prop_assert_eq!(cells(column).len(), rows.lines.len());
            }
            let beyond = rows.widths.iter().map(|&own| (own as usize).saturating_sub(dialect.width));
            prop_assert_eq!(cells(&rows.surplus).len(), beyond.sum::<usize>());
        }
    }

    #[test]
    fn each_cell_has_the_position_of_its_label(text in text(), sorted in any::<bool>()) {
        let column: Vec<u8> =
            text.iter().map(|&byte| if byte == b'\n' { 0 } else { byte }).chain([0]).collect();
        let coded = within_memory(&column, || read_labels(&column, sorted)).expect("none is refused");
        let labels = cells(&coded.labels);
        prop_assert_eq!(labels.iter().collect::<BTreeSet<_>>().len(), labels.len());
        let found: Vec<_> = coded.positions.iter().map(|&at| labels[at as usize]).collect();
        prop_assert_eq!(found, cells(&column));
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
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        rows.iter().for_each(|row| writer.write_record(row).expect("it writes to memory"));
        let text = writer.into_inner().expect("it writes to memory");
        let dialect = Dialect { delimiter, width: 3, header: Vec::new() };
        let read = read_rows(&text, 1, &dialect).expect("the text is well formed");
        for (position, column) in read.columns.iter().enumerate() {
            let written: Vec<_> = rows.iter().map(|row| row[position].as_bytes()).collect();
            prop_assert_eq!(cells(column), written);
        }
    }
}
