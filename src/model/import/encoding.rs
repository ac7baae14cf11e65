//! Turns the bytes of a text file into text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{delimited::with_plain_line_ends, unreadable};
use crate::model::Result;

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
        None if is_mostly_utf8(bytes) => Some(patched_utf8(bytes)),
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

/// Text in a code page is seldom UTF-8 by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (characters, strays) = bytes.utf8_chunks().fold((0, 0), |(characters, strays), chunk| {
        (characters + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), strays + chunk.invalid().len())
    });
    strays == 0 || characters > strays
}

/// UTF-8, into which another program may have written some Windows-1252.
fn patched_utf8(bytes: &[u8]) -> String {
    let parts = bytes
        .utf8_chunks()
        .map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    parts.flatten().collect()
}

/// Western words have an accent here and there. Whole words of them are another script's code page.
fn western(bytes: &[u8]) -> Result<String> {
    let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let (mut in_words, mut scattered, mut first_line) = (0, 0, None);
    for (line, text) in (1..).zip(with_plain_line_ends(&text).lines()) {
        for run in text.split(|c: char| c.is_ascii() || c.is_whitespace()) {
            let length = run.chars().count();
            if length >= 4 && run.contains(char::is_alphabetic) {
                in_words += length;
                first_line.get_or_insert(line);
            } else {
                scattered += length;
            }
        }
    }
    match first_line {
        Some(line) if in_words >= 8 && in_words > scattered => Err(unreadable(format!(
            "Line {line} is in an encoding other than Unicode or Windows-1252. Save the file as CSV (UTF-8) or as xlsx."
        ))),
        _ => Ok(text.into_owned()),
    }
}
