//! Reads an end date as spreadsheets write it.

use jiff::civil::{Date, DateTime, Time};

use crate::model::{Timestamp, text};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

pub fn looks_like_a_date(written: &str) -> bool {
    written.parse::<Timestamp>().is_ok() || !readings(written).is_empty()
}

/// A date alone means the end of that day. Without a zone, it is UTC.
pub fn read(written: &str, line: usize) -> Result<Timestamp, String> {
    if let Ok(moment) = written.parse() {
        return Ok(moment);
    }
    let shown = text::quoted(written);
    match readings(written)[..] {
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
    let parts: Vec<_> = date.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    let orders = match parts[..] {
        [year, month, day] if year.len() == 4 && year.parse::<u16>().is_ok() => vec![(year, month, day)],
        // With dots the day comes first everywhere.
        [day, month, year] if date.contains('.') && day.parse::<u8>().is_ok() => vec![(year, month, day)],
        [first, second, year] => vec![(year, second, first), (year, first, second)],
        _ => Vec::new(),
    };
    let mut dates: Vec<_> = orders.into_iter().filter_map(|(year, month, day)| to_date(year, month, day)).collect();
    dates.dedup();
    dates.into_iter().map(|date| date.to_datetime(time)).collect()
}

/// Spreadsheets write midnight after a date that has no time.
fn split_off_time(written: &str) -> Option<(&str, Time)> {
    let end_of_day = Time::constant(23, 59, 59, 0);
    let Some(colon) = written.find(':') else { return Some((written, end_of_day)) };
    let (date, time) = written.split_at(written[..colon].rfind([' ', 'T'])?);
    let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
    let time = formats.into_iter().find_map(|format| Time::strptime(format, &time[1..]).ok())?;
    Some((date, if time == Time::midnight() { end_of_day } else { time }))
}

fn to_date(year: &str, month: &str, day: &str) -> Option<Date> {
    let name = month.to_lowercase();
    let named =
        (1..).zip(MONTHS).find(|(_, full)| name.len() >= 3 && full.starts_with(&name)).map(|(number, _)| number);
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // Among numbers alone, two digits could as well be the day.
        (2, year) if named.is_some() => 2000 + year,
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].into_iter().find_map(|ordinal| day.strip_suffix(ordinal)).unwrap_or(day);
    Date::new(year, named.or_else(|| month.parse().ok())?, day.parse().ok()?).ok()
}
