//! Turns the text of a CSV or TSV file into rows.

use super::{MAX_PREAMBLE, MAX_ROWS, Row, columns, too_many_rows, unreadable, with_plain_line_ends};
use crate::model::Result;

/// Appended as a last record. An unclosed quotation mark swallows it, which is how one is noticed.
const END_MARK: &str = "\u{1}";

pub fn rows(text: &str) -> Result<Vec<Row>> {
    let text = with_plain_line_ends(text) + "\n" + END_MARK;
    if text.trim_start().get(..11).is_some_and(|start| start.eq_ignore_ascii_case("BEGIN:VCARD")) {
        return Err(unreadable("This is a vCard file, which cannot be imported. Export the contacts as CSV instead."));
    }
    let (delimiter, start) = declared_delimiter(&text).unwrap_or_else(|| (likeliest_delimiter(&text), 0));
    let text = without_padding(&text[start..], delimiter);
    let mut rows: Vec<_> = records(&text, delimiter).take(MAX_ROWS + MAX_PREAMBLE + 2).collect();
    if rows.len() > MAX_ROWS + MAX_PREAMBLE + 1 {
        return Err(too_many_rows());
    }
    match rows.pop() {
        Some(last) if last.cell(Some(0)) != Some(END_MARK) => {
            Err(unreadable(format!("A quotation mark on line {} is never closed. Close or remove it.", last.line)))
        }
        _ => Ok(rows),
    }
}

/// Excel's `sep=;` line: its delimiter, and where the records start.
fn declared_delimiter(text: &str) -> Option<(u8, usize)> {
    let (line, _) = text.split_once('\n')?;
    match line.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        [delimiter, ..] if delimiter.is_ascii() => Some((*delimiter, line.len())),
        _ => None,
    }
}

/// The delimiter under which the start of the file looks most like a table of people.
fn likeliest_delimiter(text: &str) -> u8 {
    let start = &text[..text.floor_char_boundary(64 * 1024)];
    let fit = |delimiter: &u8| {
        let start = without_padding(start, *delimiter);
        columns::resemblance(&records(&start, *delimiter).take(MAX_PREAMBLE).collect::<Vec<_>>())
    };
    // Of equals the last wins, and a comma is the likeliest to stand inside a cell.
    [b',', b';', b'\t'].into_iter().max_by_key(fit).unwrap_or(b',')
}

/// Drops the spaces at the start of each cell, since the reader takes a quotation mark after them for text.
fn without_padding(text: &str, delimiter: u8) -> String {
    let (mut starts_cell, mut was_opened, mut is_quoted) = (true, false, false);
    let is_kept = |c: &char| {
        let is_separator = *c == char::from(delimiter) || *c == '\n';
        if starts_cell && c.is_whitespace() && !is_separator {
            return false;
        }
        let is_quote = *c == '"' && (starts_cell || was_opened);
        is_quoted ^= is_quote;
        was_opened = is_quote || is_quoted;
        starts_cell = is_separator && !is_quoted;
        true
    };
    text.chars().filter(is_kept).collect()
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let bytes = text.as_bytes();
    let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(bytes);
    // Valid UTF-8 in memory, read flexibly, has no way to fail.
    reader.into_records().flatten().filter_map(move |record| {
        let position = record.position()?;
        // The reader's position lies before the empty lines that it skipped.
        let skipped = bytes[usize::try_from(position.byte()).ok()?..].iter().take_while(|byte| **byte == b'\n').count();
        let mut row = Row { line: usize::try_from(position.line()).ok()? + skipped, cells: Vec::new() };
        record.iter().enumerate().for_each(|(column, cell)| row.push(column, cell));
        (!row.cells.is_empty()).then_some(row)
    })
}
