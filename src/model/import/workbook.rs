//! Turns an xlsx workbook into rows.

use std::{
    cell::Cell,
    collections::HashSet,
    io::{self, Cursor, Read, Seek},
};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::{MAX_PREAMBLE, MAX_ROWS, Row, dates::MAC_OFFSET, too_many_rows, unreadable};
use crate::model::{Error, Result, text};

const MAX_UNPACKED_MB: u64 = 50;
const MAX_UNPACKED: u64 = MAX_UNPACKED_MB * 1024 * 1024;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

fn damaged<E>(_: E) -> Error {
    unreadable("This file is damaged, or is an archive other than an xlsx workbook. Save it again as xlsx or CSV.")
}

fn too_large() -> Error {
    Error::too_large(format!(
        "A workbook may unpack to at most {MAX_UNPACKED_MB} MB. Copy the list into a new one, or save it as CSV."
    ))
}

/// The rows of the one visible sheet that has addresses, or else of the first that has anything. With them
/// comes what to add to a count of days, for the workbook's calendar.
pub fn rows(bytes: &[u8]) -> Result<(Vec<Row>, i32)> {
    let bytes = &repacked(bytes)?[..];
    check_unpacked_size(bytes)?;
    let (position, mut ends) = (Cell::new(0), HashSet::new());
    let mut workbook = Xlsx::new(Watched(Cursor::new(bytes), &position)).map_err(damaged)?;
    let is_shown =
        |sheet: &&calamine::Sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
    let names: Vec<_> =
        workbook.sheets_metadata().iter().filter(is_shown).map(|sheet| sheet.name.clone()).take(50).collect();
    let mut budget = MAX_UNPACKED;
    let mut found: Option<(String, Vec<Row>)> = None;
    let mut first_filled = Vec::new();
    for name in names {
        let rows = sheet_rows(&mut workbook, &name, &mut budget)?;
        // The limit on unpacking counts each part once, so no part may be read twice.
        if !ends.insert(position.get()) {
            return Err(unreadable("This workbook is damaged: it lists one sheet several times. Save it again."));
        }
        let Some(row) = rows.iter().find(|row| super::columns::has_address(row)) else {
            if first_filled.is_empty() {
                first_filled = rows;
            }
            continue;
        };
        if let Some((earlier, _)) = found {
            let (earlier, name, line) = (text::quoted(&earlier), text::quoted(&name), row.line);
            return Err(unreadable(format!(
                "The sheets {earlier} and {name} (line {line}) both have addresses. Keep one, or hide the other."
            )));
        }
        found = Some((name, rows));
    }
    Ok((found.map_or(first_filled, |(_, rows)| rows), if workbook.has_1904_epoch() { MAC_OFFSET } else { 0 }))
}

/// Tells where in the archive the last read ended.
struct Watched<'a>(Cursor<&'a [u8]>, &'a Cell<u64>);

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|_| self.1.set(self.0.position()))
    }
}

impl Seek for Watched<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Some programs write a part's header unlike its line in the archive's directory, which `zip` refuses to read.
/// This goes by the directory alone, and writes the headers anew.
fn repacked(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut copy, mut left) = (zip::ZipWriter::new(Cursor::new(Vec::new())), bytes.len() as u64);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        // Parts that overlap would make the copy larger than the file.
        left = left.checked_sub(part.compressed_size()).ok_or(()).map_err(damaged)?;
        copy.raw_copy_file(part).map_err(damaged)?;
    }
    Ok(copy.finish().map_err(damaged)?.into_inner())
}

/// Unpacks and counts, since the sizes that an archive declares can lie.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut left = MAX_UNPACKED;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        if part.size() > left {
            return Err(too_large());
        }
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Reads cell by cell: a sheet's rectangle can be vast when one cell lies far out.
fn sheet_rows(workbook: &mut Xlsx<Watched<'_>>, name: &str, budget: &mut u64) -> Result<Vec<Row>> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut rows: Vec<Row> = Vec::new();
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let value = cell_text(cell.get_value());
        // Cells can share one long string, so the archive's size does not bound this.
        *budget = budget.checked_sub(value.len() as u64).ok_or_else(too_large)?;
        if text::trim(&value).is_empty() {
            continue;
        }
        let (row, column) = cell.get_position();
        let line = row as usize + 1;
        if rows.last().is_none_or(|last| last.line != line) {
            if rows.len() == MAX_ROWS + MAX_PREAMBLE {
                return Err(too_many_rows());
            }
            rows.push(Row { line, cells: Vec::new() });
        }
        if let Some(row) = rows.last_mut() {
            row.push(column as usize, &value);
        }
    }
    Ok(rows)
}

fn cell_text(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(moment) if !(1.0..3e6).contains(&moment.as_f64()) => moment.as_f64().to_string(),
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}
