//! Times that are written as text.
//!
//! Texts of one *shape*, such as `0000-00-00 00:00`, have their fields in the same places. So the
//! patterns are matched once for each shape, and a row only has its digits read.

use std::ops::Range;
use std::sync::LazyLock;

use hashbrown::HashMap;
use jiff::ToSpan;
use jiff::civil::{Date, ISOWeekDate, Weekday, date};
use regex_lite::{Captures, Regex};

use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};

/// As a reading, text in no known form. As an offset, a time that has none.
pub const ABSENT: i64 = i64::MIN;
const LONGEST: usize = 100;
/// Gaps have few spellings, so a column with more unknown shapes is refused anyway.
const MOST_UNKNOWN: usize = 100;

const MONTHS: &str =
    "january february march april may june july august september october november december";
/// Hours east of Greenwich. Names that several zones share, as CST and IST, are left out.
const ZONES: [(i64, &str); 10] = [
    (0, "z|utc|gmt|wet"),
    (1, "cet|west"),
    (2, "cest|eet"),
    (3, "eest"),
    (9, "jst"),
    (-4, "edt"),
    (-5, "est"),
    (-6, "mdt"),
    (-7, "mst|pdt"),
    (-8, "pst"),
];

static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let weekday = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?";
    let (day, name) = ("(?<day>00?)(?:st|nd|rd|th)?", r"(?<name>[a-z]{3,})\.?");
    let clock = concat!(
        "(?:(?:[t_:]|[,.]?[ \u{a0}]+(?:at |- )?)?(?<hour>00?)",
        "(?:[:.h]?(?<minute>00)(?:[:.]?(?<second>00)(?:[.,](?<fraction>0{1,9})0*)?)?)?(?: uhr)?",
        "(?:[ \u{a0}\u{202f}]?(?<half>[ap])\\.?[ \u{a0}\u{202f}]?m\\.?)?)?",
    );
    let zones = ZONES.map(|(_, names)| names).join("|");
    // A zone's name after an offset adds nothing to it.
    let offset = concat!(
        "(?:(?<sign>[-+])(?<east>00?)(?::?(?<east_minute>00)(?::(?<east_second>00))?)?",
        r"(?: [a-z]{3,4}| ?\[[a-z_/]+\]| \([a-z ]+\))?)?"
    );
    let time = format!("{clock} ?(?<zone>{zones})?{offset}");
    [
        "(?<year>0000)[-/.](?<month>00?)[-/.](?<day>00?)",
        "(?<year>0000)[年년] ?(?<month>00?)[月월] ?(?<day>00?)[日일]",
        "(?<year>0000)(?<month>00)(?<day>00)",
        "(?<year>0000)-(?<month>00)$",
        "(?<year>0000)-?w(?<week>00)(?:-?(?<day>0))?",
        "(?<year>0000)-(?<ordinal>000)",
        "(?<former>00?)[-/.] ?(?<latter>00?)[-/.] ?(?<year>0000|00)",
        &format!(r"{day}\.?(?:[-/ ]| of )?{name}[-/, ]*(?<year>0000|00)"),
        &format!("{name}[- ]+{day}[-, ]+(?<year>0000|00)"),
        &format!("(?<year>0000)[-/ ]{name}[-/ ]{day}"),
    ]
    .map(|date| format!("^{weekday}{date}{time}$"))
    .into_iter()
    // As C writes it, with the year last.
    .chain([format!("^{weekday}{name} +{day}{time} (?<year>0000)$")])
    .map(|pattern| Regex::new(&pattern).expect("the patterns are fixed"))
    .collect()
});

/// For each row.
pub struct Readings {
    /// What the clock showed, in microseconds since it showed 1970.
    pub micros: Vec<i64>,
    pub nanos: Vec<i64>,
    /// Microseconds east of Greenwich.
    pub offsets: Vec<i64>,
}

/// A fault is a row, and what is wrong with it. `{}` stands for its text.
pub type OrFault<T> = std::result::Result<T, (usize, &'static str)>;

/// Where the texts of one shape have each field. A field that they lack is empty.
struct Shape {
    year: Range<usize>,
    /// With `latter`, the day and the month in some order.
    former: Range<usize>,
    latter: Range<usize>,
    month: Range<usize>,
    day: Range<usize>,
    week: Range<usize>,
    ordinal: Range<usize>,
    /// The hour, the minute, the second and its fraction.
    clock: [Range<usize>; 4],
    east: [Range<usize>; 3],
    named_month: i64,
    is_pm: Option<bool>,
    zone: Option<Zone>,
}

struct Zone {
    /// How far east of Greenwich the zone's name lies, or 0 if there is no name.
    named_hours: i64,
    /// Of the offset that is written as a number.
    sign: i64,
}

impl Shape {
    fn of(shape: &str) -> Option<Self> {
        let mut matches = PATTERNS.iter().filter_map(|pattern| pattern.captures(shape));
        matches.find_map(|found| Self::from_match(shape, &found))
    }

    fn from_match(shape: &str, found: &Captures) -> Option<Self> {
        let at = |name| found.name(name).map_or(0..0, |field| field.range());
        let text = |name| &shape[at(name)];
        let is_cut = |(name, len)| at(name).len() == len && shape[at(name).end..].starts_with('0');
        // A field that is shorter than it could be ends its run of digits.
        let short = [("year", 2), ("day", 1), ("ordinal", 3), ("hour", 1), ("east", 1)];
        let has_clock = !text("hour").is_empty();
        // After a bare date, "-09" could be an hour.
        let is_hour = !has_clock && text("sign") == "-" && text("east_minute").is_empty();
        if is_hour || short.into_iter().any(is_cut) {
            return None;
        }
        let month = MONTHS.split(' ').position(|month| month.starts_with(text("name")))?;
        let named = ZONES.iter().find(|(_, names)| names.split('|').any(|own| own == text("zone")));
        let named_hours = named.map_or(0, |&(hours, _)| hours);
        // To POSIX, "EST+5" lies west of Greenwich, and to others it lies east.
        if named_hours != 0 && !text("sign").is_empty() {
            return None;
        }
        let sign = if text("sign") == "-" { -1 } else { 1 };
        let zone = Zone { named_hours, sign };
        Some(Self {
            year: at("year"),
            former: at("former"),
            latter: at("latter"),
            month: at("month"),
            day: at("day"),
            week: at("week"),
            ordinal: at("ordinal"),
            clock: ["hour", "minute", "second", "fraction"].map(at),
            east: ["east", "east_minute", "east_second"].map(at),
            named_month: month as i64 + 1,
            is_pm: found.name("half").map(|half| half.as_str() == "p"),
            // A bare date keeps its day, whatever its offset.
            zone: Some(zone).filter(|_| has_clock && (named.is_some() || !text("sign").is_empty())),
        })
    }

    /// The year as it is written, the month and the day.
    fn date_fields(&self, text: &[u8], is_day_first: bool) -> [i64; 3] {
        let (day, month) = match (self.former.is_empty(), is_day_first) {
            (true, _) => (&self.day, &self.month),
            (false, true) => (&self.former, &self.latter),
            (false, false) => (&self.latter, &self.former),
        };
        let or = |at: &Range<usize>, usual| if at.is_empty() { usual } else { number(text, at) };
        [number(text, &self.year), or(month, self.named_month), or(day, 1)]
    }

    fn date(&self, text: &[u8], is_day_first: bool) -> Option<Date> {
        let [year, month, day] = self.date_fields(text, is_day_first);
        let year = if self.year.len() == 2 { in_full(year) } else { year } as i16;
        if !self.week.is_empty() {
            let weekday = Weekday::from_monday_one_offset(day as i8).ok()?;
            return Some(
                ISOWeekDate::new(year, number(text, &self.week) as i8, weekday).ok()?.date(),
            );
        }
        let date = Date::new(year, month as i8, day as i8).ok()?;
        if self.ordinal.is_empty() {
            return Some(date);
        }
        let day = date.checked_add((number(text, &self.ordinal) - 1).days()).ok()?;
        (day.year() == year).then_some(day)
    }

    /// The microseconds, the nanoseconds and the offset. `None` if there is no such time.
    fn read(&self, text: &[u8], is_day_first: bool) -> Option<[i64; 3]> {
        let [hour, minute, second, fraction] = self.clock.each_ref().map(|at| number(text, at));
        let hour = match self.is_pm {
            Some(false) if hour > 12 => return None,
            Some(is_pm) if hour <= 12 => hour % 12 + 12 * i64::from(is_pm),
            _ => hour,
        };
        let seconds = 3600 * hour + 60 * minute + second;
        let east = self.east.iter().fold(0, |east, at| 60 * east + number(text, at));
        if seconds > 86_400 || minute > 59 || second > 60 || east >= 86_400 {
            return None;
        }
        let midnight = self.date(text, is_day_first)?.duration_since(date(1970, 1, 1)).as_secs();
        let nanos = fraction * 10_i64.pow(9 - self.clock[3].len() as u32);
        let offset =
            self.zone.as_ref().map(|zone| (3600 * zone.named_hours + zone.sign * east) * 1_000_000);
        Some([
            (midnight + seconds) * 1_000_000 + nanos / 1000,
            nanos % 1000,
            offset.unwrap_or(ABSENT),
        ])
    }
}

#[inline(always)]
fn number(text: &[u8], at: &Range<usize>) -> i64 {
    text[at.clone()].iter().fold(0, |value, digit| 10 * value + i64::from(digit - b'0'))
}

/// A year of two digits, as POSIX has it.
fn in_full(year: i64) -> i64 {
    year + if year < 69 { 2000 } else { 1900 }
}

/// Each of `texts` is followed by a NUL byte. `dayfirst` says whether 03/04/2024 is in April.
pub fn read_times(texts: &[u8], dayfirst: Option<bool>) -> Result<OrFault<Readings>> {
    let (shapes, shape_of) = shapes(texts)?;
    let rows = texts.split(|&byte| byte == 0).zip(&shape_of).enumerate();
    let rows = rows.filter_map(|(row, (text, &own))| Some((row, text, shapes.get(own as usize)?)));
    let is_day_first = match dayfirst.map_or_else(|| is_day_first(rows.clone()), Ok) {
        Ok(is_day_first) => is_day_first,
        Err(fault) => return Ok(Err(fault)),
    };
    room_for(24 * shape_of.len() as u64)?;
    let [mut micros, mut nanos, mut offsets] = [ABSENT, 0, ABSENT].map(|x| vec![x; shape_of.len()]);
    let mut pace = Pace::default();
    for (row, text, shape) in rows {
        let Some(time) = shape.read(text, is_day_first) else {
            return Ok(Err((row, "{} is no real time; correct or drop it")));
        };
        [micros[row], nanos[row], offsets[row]] = time;
        pace.step(32)?;
    }
    Ok(Ok(Readings { micros, nanos, offsets }))
}

/// The distinct shapes, and the position of each row's, which is past them if it is unknown.
fn shapes(texts: &[u8]) -> Result<(Vec<Shape>, Vec<u32>)> {
    let (mut shapes, mut shape_of, mut known) = (Vec::new(), Vec::new(), HashMap::new());
    let (mut shape, mut start, mut pace) = (Vec::new(), 0, Pace::default());
    let masked = |byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte.to_ascii_lowercase() };
    for end in memchr::memchr_iter(0, texts) {
        shape.clear();
        shape.extend(texts[start..end].iter().take(LONGEST + 1).map(masked));
        start = end + 1;
        let is_open = known.len() < shapes.len() + MOST_UNKNOWN;
        if is_open && !known.contains_key(&shape) {
            let found = str::from_utf8(&shape).ok().filter(|text| text.len() <= LONGEST);
            let found = found.and_then(Shape::of);
            known.insert(shape.clone(), found.as_ref().map_or(u32::MAX, |_| shapes.len() as u32));
            grow(&mut shapes, 1)?;
            shapes.extend(found);
            pace.step(1 << 14)?;
        }
        grow(&mut shape_of, 1)?;
        shape_of.push(known.get(&shape).copied().unwrap_or(u32::MAX));
        pace.step(32)?;
    }
    Ok((shapes, shape_of))
}

/// What the dates themselves show. Those in which a short year could come first are refused.
fn is_day_first<'a>(
    rows: impl Iterator<Item = (usize, &'a [u8], &'a Shape)> + Clone,
) -> OrFault<bool> {
    let unordered = rows.clone().filter(|(_, _, shape)| !shape.former.is_empty());
    let (mut first, mut second, mut differing, mut has_any) = (None, None, None, false);
    for (row, text, shape) in unordered {
        let (former, latter) = (number(text, &shape.former), number(text, &shape.latter));
        first = first.or((former > 12).then_some(row));
        second = second.or((latter > 12).then_some(row));
        differing = differing.or((former != latter).then_some(row));
        has_any = true;
    }
    match (first, second, differing) {
        (Some(_), Some(row), _) => Err((
            row,
            "{} has the day second, and another date has it first; write all dates alike",
        )),
        (None, None, Some(row)) => {
            Err((row, "day and month could be swapped in {}; pass dayfirst=True or dayfirst=False"))
        }
        (None, Some(_), _) => Ok(false),
        _ => match (starts_with_year(rows, has_any), has_any) {
            (None, _) => Ok(true),
            (Some(row), true) => Err((
                row,
                "{} could start with its year; pass dayfirst=True or dayfirst=False, or a \
                 time_format= such as '%y-%m-%d'",
            )),
            (Some(row), false) => Err((
                row,
                "{} could start with its year; pass dayfirst=True, or a time_format= such as \
                 '%y-%b-%d'",
            )),
        },
    }
}

/// The first row, if the dates could well be meant so. A log covers days sooner than decades, and
/// a month's name, or a point, mostly follows the day.
fn starts_with_year<'a>(
    rows: impl Iterator<Item = (usize, &'a [u8], &'a Shape)>,
    are_numbers: bool,
) -> Option<usize> {
    let (mut first, mut bounds, mut has_points) = (None, [(i64::MAX, i64::MIN); 2], false);
    for (row, text, shape) in rows {
        let [year, month, day] = shape.date_fields(text, true);
        let day_at = if shape.former.is_empty() { &shape.day } else { &shape.former };
        if shape.year.len() != 2 || day_at.len() != 2 || year > 31 {
            return None;
        }
        (first, has_points) = (first.or(Some(row)), text[day_at.end] == b'.');
        for ((low, high), (year, day)) in bounds.iter_mut().zip([(year, day), (day, year)]) {
            let place = 372 * year + 31 * month + day;
            (*low, *high) = (place.min(*low), place.max(*high));
        }
    }
    let row = first?;
    let [span, other] = bounds.map(|(low, high)| high - low);
    (span > 20 * other || (are_numbers && !has_points && other <= 2 * span)).then_some(row)
}
