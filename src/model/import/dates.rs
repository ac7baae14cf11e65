//! Reads an end date as spreadsheets write it.

use jiff::civil::{Date, DateTime, Time};

use crate::model::{Timestamp, search, text};

/// Each month's folded names, in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&str; 12] = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
];
/// What exports write where access does not end.
const NO_END: [&str; 9] =
    ["0000-00-00", "0", "-", "n/a", "never", "none", "permanent", "unbefristet", "9223372036854775807"];
/// The days by which the calendar of a workbook from an old Mac starts later.
pub const MAC_OFFSET: i32 = 1_462;

/// How a file writes its dates.
#[derive(Clone, Copy, Default)]
pub struct Style {
    /// `None` while its dates do not tell, or disagree.
    pub is_day_first: Option<bool>,
    pub serial_offset: i32,
}

/// Whether the day comes first, if the dates among `cells` that can be read in only one way agree on it.
pub fn order_of<'a>(cells: impl Iterator<Item = &'a str>) -> Option<bool> {
    let mut orders = cells.filter_map(|cell| {
        let mut numbers = cell.split(['/', '-', ' ']).map(str::parse::<u8>);
        let (first, second) = (numbers.next()?.ok()?, numbers.next()?.ok()?);
        ((first > 12) != (second > 12) && looks_like_a_date(cell)).then_some(first > 12)
    });
    orders.next().filter(|first| orders.all(|order| order == *first))
}

pub fn looks_like_a_date(written: &str) -> bool {
    latest_reading(written).is_some() || !readings(written).is_empty()
}

pub fn latest_reading(written: &str) -> Option<Timestamp> {
    written.parse().ok().or_else(|| readings(written).into_iter().filter_map(Timestamp::from_utc).max())
}

/// Under a header that speaks of an end. Digits alone are enough: a date that cannot be read must not be dropped.
pub fn could_be_an_end(written: &str) -> bool {
    written.chars().filter(char::is_ascii_digit).count() >= 4
}

pub fn means_no_end(written: &str) -> bool {
    NO_END.contains(&written.to_lowercase().as_str()) || readings(written).iter().any(|date| date.year() == 9999)
}

/// A spreadsheet's count of days, which a date cell turns into when it loses its format; seconds since 1970; or 20300423.
fn from_number(written: &str, style: Style) -> Option<Timestamp> {
    let digits =
        written.split(['.', ',']).next().filter(|_| written.parse::<f64>().is_ok() || !written.contains('.'))?;
    let end_of = |date: Date| Timestamp::from_utc(date.at(23, 59, 59, 0));
    match (digits.len(), digits.parse::<i64>().ok()?) {
        (5, days @ 30_000..80_000) => end_of(
            Date::constant(1899, 12, 30)
                .checked_add(jiff::Span::new().days(days + i64::from(style.serial_offset)))
                .ok()?,
        ),
        (8, _) => end_of(Date::strptime("%Y%m%d", digits).ok()?),
        // Active Directory counts tenths of a microsecond from 1601.
        (18, ticks) => Some(Timestamp(ticks / 10_000_000 - 11_644_473_600)),
        (10, seconds) => Some(Timestamp(seconds)),
        _ => None,
    }
}

/// A date alone means the end of that day. Without a zone, it is UTC.
pub fn read(written: &str, line: usize, style: Style) -> Result<Timestamp, String> {
    let without_gap = written.replace(" +", "+").replace(" -", "-");
    if let Some(moment) = without_gap.parse().ok().or_else(|| from_number(written, style)) {
        return Ok(moment);
    }
    let shown = text::quoted(written);
    let mut readings = readings(written);
    if let (&[day_first, month_first], Some(is_day_first)) = (&readings[..], style.is_day_first) {
        readings = vec![if is_day_first { day_first } else { month_first }];
    }
    match readings[..] {
        [only] => {
            Timestamp::from_utc(only).ok_or_else(|| format!("The end date {shown} on line {line} is out of range."))
        }
        [one, other] => Err(format!(
            "The end date {shown} on line {line} is ambiguous: it could be {} or {}. Write it as {} or {}.",
            one.strftime("%-d %B"),
            other.strftime("%-d %B"),
            one.date(),
            other.date(),
        )),
        _ => Err(format!(
            "The end date {shown} on line {line} is not a date. Write it as year-month-day, like 2030-04-23."
        )),
    }
}

/// Every moment that the text could mean.
fn readings(written: &str) -> Vec<DateTime> {
    let Some((date, time)) = split_off_time(written).filter(|_| written.len() <= 64) else { return Vec::new() };
    let parts: Vec<_> = date.split(['-', '/', '.', ',', ' ']).filter(|part| !matches!(*part, "" | "de")).collect();
    let orders = match parts[..] {
        [year, month, day] if year.len() == 4 && year.parse::<u16>().is_ok() => vec![(year, month, day)],
        // With dots the day comes first everywhere.
        [day, month, year] if date.contains('.') && day.parse::<u8>().is_ok() => vec![(year, month, day)],
        [first, second, year] => vec![(year, second, first), (year, first, second)],
        _ => Vec::new(),
    };
    let mut dates: Vec<_> =
        orders.into_iter().filter_map(|(year, month, day)| to_date(year, month, day, !date.contains('-'))).collect();
    dates.dedup();
    dates.into_iter().map(|date| date.to_datetime(time)).collect()
}

/// Spreadsheets write midnight after a date that has no time.
fn split_off_time(written: &str) -> Option<(&str, Time)> {
    let end_of_day = Time::constant(23, 59, 59, 0);
    let written = written.strip_suffix(" UTC").unwrap_or(written);
    let Some(colon) = written.find(':') else { return Some((written, end_of_day)) };
    let (date, time) = written.split_at(written[..colon].rfind([' ', 'T'])?);
    let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
    let time = formats.into_iter().find_map(|format| Time::strptime(format, &time[1..]).ok())?;
    Some((date, if time == Time::midnight() { end_of_day } else { time }))
}

fn to_date(year: &str, month: &str, day: &str, is_year_last: bool) -> Option<Date> {
    let name = search::fold(month);
    let named = (1..)
        .zip(MONTHS)
        .find(|(_, names)| name.len() >= 3 && names.split(' ').any(|full| full.starts_with(&name)))
        .map(|(number, _)| number);
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // Among numbers with dashes, two digits could as well be the day.
        (2, year) if named.is_some() || is_year_last => 2000 + year,
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].into_iter().find_map(|ordinal| day.strip_suffix(ordinal)).unwrap_or(day);
    Date::new(year, named.or_else(|| month.parse().ok())?, day.parse().ok()?).ok()
}
