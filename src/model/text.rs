//! Rules for the text that people type.

use std::fmt::Display;

use super::platform::{composed, decomposed, is_combining_mark};

pub const MAX_NAME: usize = 100;
pub const MAX_NOTE: usize = 500;
const PASSWORD_LENGTH: std::ops::RangeInclusive<usize> = 8..=256;

/// Trims white space and the invisible marks that come along when text is pasted.
pub fn trim(input: &str) -> &str {
    input.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
    })
}

/// Line breaks and controls, and the overrides that would reorder the text around a name.
fn is_disruptive(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line of at most `limit` characters, which may be empty.
pub fn line(input: &str, limit: usize) -> Result<String, String> {
    let line = trim(input);
    if line.chars().nth(limit).is_some() {
        Err(format!("Use at most {limit} characters."))
    } else if line.contains(is_disruptive) {
        Err("Use one line of text, without line breaks or control characters.".into())
    } else {
        Ok(line.to_owned())
    }
}

pub fn name(input: &str) -> Result<String, String> {
    let name = line(input, MAX_NAME)?;
    if name.is_empty() { Err("Enter a name.".into()) } else { Ok(name) }
}

/// An inviter's own words, in a few lines of plain text. Nothing but white space counts as none.
pub fn message(input: Option<&str>) -> Result<Option<String>, String> {
    const MOST_LINES: usize = 10;
    let message = trim(input.unwrap_or_default()).replace("\r\n", "\n");
    if message.chars().nth(MAX_NOTE).is_some() || message.lines().nth(MOST_LINES).is_some() {
        Err(format!("Use at most {MAX_NOTE} characters, on at most {MOST_LINES} lines."))
    } else if message.contains(|c| c != '\n' && is_disruptive(c)) {
        Err("Use plain text, without control characters.".into())
    } else {
        Ok(Some(message).filter(|message| !message.is_empty()))
    }
}

pub fn new_password(password: &str) -> Result<(), String> {
    if PASSWORD_LENGTH.contains(&password.chars().count()) {
        return Ok(());
    }
    let (least, most) = PASSWORD_LENGTH.into_inner();
    Err(format!("Use a password of {least} to {most} characters."))
}

pub fn repeated_password(password: &str, confirmation: &str) -> Result<(), String> {
    if composed(password) == composed(confirmation) { Ok(()) } else { Err("The passwords do not match.".into()) }
}

/// Without case and accents, for a filter that runs in the browser. People are found by [`super::search`].
pub fn fold(input: &str) -> String {
    decomposed(input).chars().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase).collect()
}

/// Someone's input, made short and harmless enough to repeat in a message.
pub fn quoted(input: &str) -> String {
    format!("“{}”", isolated(&excerpt(input, 80)))
}

pub fn excerpt(input: &str, limit: usize) -> String {
    let mut characters = input.chars().map(|c| if is_disruptive(c) { ' ' } else { c });
    let start: String = characters.by_ref().take(limit).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

/// A name within a sentence, marked so that a right-to-left one does not reorder the words around it.
pub fn isolated(name: &str) -> String {
    let is_right_to_left = |c: char| {
        matches!(
            u32::from(c),
            0x590..=0x8ff | 0x200f | 0xfb1d..=0xfdff | 0xfe70..=0xfefc | 0x1_0800..=0x1_0fff | 0x1_e800..=0x1_efff
        )
    };
    if name.contains(is_right_to_left) { format!("\u{2068}{name}\u{2069}") } else { name.to_owned() }
}

/// `1 day`, `2 days`.
pub fn counted<N: Copy + Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}

/// `Ann`, `Ann and Bob`, or `Ann, Bob, Cy and 4 more`. `names` are the first of `total`.
pub fn listed(names: &[impl AsRef<str>], total: usize) -> String {
    let mut parts: Vec<_> = names.iter().take(3).map(|name| name.as_ref().to_owned()).collect();
    if total > parts.len() {
        parts.push(format!("{} more", total - parts.len()));
    }
    match parts.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => parts.concat(),
    }
}

pub fn capitalized(word: &str) -> String {
    let mut characters = word.chars();
    characters.next().map(|first| first.to_uppercase().chain(characters).collect()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn names_keep_any_script_and_refuse_controls() {
        assert_eq!(name("  مريم <b>O'Neil</b> ").unwrap(), "مريم <b>O'Neil</b>");
        for input in ["", "\u{200b}", "a\nb", "a\0b", "a\u{2028}b", "a\u{202e}b", &"é".repeat(101)] {
            assert!(name(input).is_err(), "{input:?}");
        }
    }

    #[test]
    fn only_a_right_to_left_name_is_marked() {
        assert_eq!(isolated("Ann שרה"), "\u{2068}Ann שרה\u{2069}");
        assert_eq!(isolated("O’Neil 李 🙂"), "O’Neil 李 🙂");
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn an_accepted_name_is_one_stable_line(input in any::<String>()) {
            if let Ok(accepted) = name(&input) {
                prop_assert_eq!(accepted.lines().count(), 1);
                prop_assert_eq!(name(&accepted), Ok(accepted));
            }
        }
    }
}
