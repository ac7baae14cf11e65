//! Unicode and the calendar. The server has libraries for them; the browser's half asks the browser, since their
//! tables would be a quarter of its size. Only the server's answers decide anything.

pub use imp::*;

#[cfg(feature = "ssr")]
mod imp {
    use unicode_normalization::UnicodeNormalization;
    pub use unicode_normalization::char::is_combining_mark;

    pub fn composed(text: &str) -> String {
        text.nfc().collect()
    }

    pub fn decomposed(text: &str) -> String {
        text.nfd().collect()
    }

    pub fn domain_in_ascii(domain: &str) -> Option<String> {
        idna::domain_to_ascii_strict(domain).ok()
    }

    /// Reads RFC 3339.
    pub fn parse_moment(text: &str) -> Option<i64> {
        text.parse().ok().map(jiff::Timestamp::as_second)
    }

    /// In UTC. Pages may use `%Y`, `%m`, `%b`, `%B`, `%d`, `%-d`, `%H`, `%M` and `%S`.
    pub fn format_moment(seconds: i64, directives: &str) -> String {
        jiff::Timestamp::from_second(seconds).unwrap_or(jiff::Timestamp::MAX).strftime(directives).to_string()
    }
}

#[cfg(not(feature = "ssr"))]
mod imp {
    use js_sys::{Date, JsString, RegExp};

    const MONTHS: &str = "January February March April May June July August September October November December";

    pub fn is_combining_mark(c: char) -> bool {
        !c.is_ascii() && RegExp::new(r"\p{M}", "u").test(c.encode_utf8(&mut [0; 4]))
    }

    pub fn composed(text: &str) -> String {
        JsString::from(text).normalize("NFC").into()
    }

    pub fn decomposed(text: &str) -> String {
        JsString::from(text).normalize("NFD").into()
    }

    pub fn domain_in_ascii(domain: &str) -> Option<String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.');
        let host = match domain {
            _ if domain.contains(|c: char| c.is_ascii() && !is_plain(c)) => return None,
            _ if domain.is_ascii() => domain.to_ascii_lowercase(),
            _ => web_sys::Url::new(&format!("http://{domain}")).ok()?.hostname(),
        };
        let is_label = |label: &str| (1..=63).contains(&label.len()) && label.trim_matches('-') == label;
        (host.chars().all(is_plain) && host.split('.').all(is_label)).then_some(host)
    }

    /// Reads what the server and the browser write, which is in UTC.
    #[expect(clippy::cast_possible_truncation, reason = "a date's seconds fit")]
    pub fn parse_moment(text: &str) -> Option<i64> {
        Some(Date::parse(text)).filter(|time| text.ends_with('Z') && !time.is_nan()).map(|time| (time / 1_000.0) as i64)
    }

    #[expect(clippy::cast_precision_loss, reason = "a date's seconds fit")]
    pub fn format_moment(seconds: i64, directives: &str) -> String {
        let date = Date::new(&(seconds as f64 * 1_000.0).into());
        let month = MONTHS.split(' ').nth(date.get_utc_month() as usize).unwrap_or(MONTHS);
        let padded = |number: u32| format!("{number:02}");
        let parts = [
            ("%Y", date.get_utc_full_year().to_string()),
            ("%m", padded(date.get_utc_month() + 1)),
            ("%b", month.chars().take(3).collect()),
            ("%B", month.to_owned()),
            ("%d", padded(date.get_utc_date())),
            ("%-d", date.get_utc_date().to_string()),
            ("%H", padded(date.get_utc_hours())),
            ("%M", padded(date.get_utc_minutes())),
            ("%S", padded(date.get_utc_seconds())),
        ];
        parts.iter().fold(directives.to_owned(), |text, (directive, part)| text.replace(directive, part))
    }
}
