//! Turns the bytes of a text file into text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::unreadable;
use crate::model::{Error, Result};

pub fn decode(bytes: &[u8]) -> Result<String> {
    let zeros_from = |start: usize| bytes.iter().take(200).skip(start).step_by(2).filter(|byte| **byte == 0).count();
    let many = bytes.len().min(200) / 4;
    let strictly = |encoding: &'static Encoding, bytes| {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
    };
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, mark_length)) => strictly(encoding, &bytes[mark_length..]),
        None if zeros_from(1) > many => strictly(UTF_16LE, bytes),
        None if zeros_from(0) > many => strictly(UTF_16BE, bytes),
        None if bytes.split(|byte| *byte == 0).skip(1).any(|rest| !rest.is_empty()) => None,
        None if std::str::from_utf8(bytes).is_ok() => Some(patched_utf8(bytes)),
        None if is_mostly_utf8(bytes) => Some(plausible(patched_utf8(bytes), bytes)?),
        None => Some(western(bytes)?),
    };
    // DOS tools end a file with Ctrl-Z.
    match text.as_deref().map(|text| text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0'])) {
        Some(text) if !text.contains('\0') => Ok(text.to_owned()),
        _ => Err(unreadable(
            "This file is neither text nor an xlsx workbook. Save it as CSV (UTF-8) or as xlsx, without a password.",
        )),
    }
}

pub fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}'], "\n")
}

/// Text in a code page is seldom UTF-8 by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (characters, strays) = bytes.utf8_chunks().fold((0, 0), |(characters, strays), chunk| {
        (characters + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), strays + chunk.invalid().len())
    });
    characters > strays
}

/// UTF-8, into which another program may have written some Windows-1252.
fn patched_utf8(bytes: &[u8]) -> String {
    let parts = bytes
        .utf8_chunks()
        .map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    parts.flatten().collect()
}

fn likeliest_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // It is slow, and learns nothing from a line of ASCII.
    for line in bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| !line.is_ascii()).take(500) {
        detector.feed(&line[..line.len().min(2_000)], false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// A code page cannot be told for sure, so any other than the western one is refused, with a guess at its name.
fn western(bytes: &[u8]) -> Result<String> {
    let text = plausible(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(), bytes)?;
    let other = likeliest_encoding(bytes).decode_without_bom_handling(bytes).0;
    let lines = [&text[..], &other].map(with_plain_line_ends);
    match lines[0].lines().zip(lines[1].lines()).position(|(western, other)| western != other) {
        Some(place) => Err(foreign(place + 1, bytes)),
        None => Ok(text),
    }
}

/// Another code page's letters show as symbols, or as capitals, in the midst of a word.
fn plausible(text: String, bytes: &[u8]) -> Result<String> {
    let is_garbled = |(before, c): (char, char)| {
        let is_symbol = |c: char| matches!(c, '\u{80}'..='\u{9f}') || "‚ƒ„†‡ˆ‰‹˜¢¤¥¦¨¬¯±³¶¸¹¼½¾".contains(c);
        is_symbol(c) && (before.is_alphabetic() || c.is_control() || c == 'ƒ')
            || is_symbol(before) && c.is_alphabetic() && before != '„'
            || before.is_lowercase() && "ŠŽŸŒ‘".contains(c)
    };
    match with_plain_line_ends(&text)
        .lines()
        .position(|line| std::iter::once(' ').chain(line.chars()).zip(line.chars()).any(is_garbled))
    {
        Some(place) => Err(foreign(place + 1, bytes)),
        None => Ok(text),
    }
}

fn foreign(line: usize, bytes: &[u8]) -> Error {
    let guess = Some(likeliest_encoding(bytes)).filter(|guess| *guess != WINDOWS_1252);
    let guess = guess.map(|guess| format!(", probably {}", guess.name())).unwrap_or_default();
    unreadable(format!(
        "Line {line} is in an encoding other than Unicode or Windows-1252{guess}. Save the file as CSV (UTF-8) or as xlsx."
    ))
}
