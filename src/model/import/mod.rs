//! Reads people from pasted text and from files, as they were saved.

mod columns;
mod dates;
mod delimited;
mod encoding;
mod workbook;

use std::sync::Arc;

use self::columns::Layout;
pub use super::address_list::MAX_ROWS;
use super::{
    Email, Error, Result, Role, RoleBook, RoleId, Timestamp,
    address_list::{self, Mention},
    csv_export, text,
};

pub const MAX_BYTES: usize = 5 * 1024 * 1024;
/// A title and a header may stand above the rows that count.
const MAX_PREAMBLE: usize = 50;

/// One person, as a list or file names them. What could not be read carries its reason.
#[derive(Debug)]
pub struct Candidate {
    pub line: usize,
    /// The address as it was written.
    pub written: String,
    pub email: Result<Email, String>,
    pub name: Result<Option<String>, String>,
    pub written_role: Option<String>,
    pub role: Result<Option<Arc<Role>>, String>,
    pub written_end: String,
    pub access_expires_at: Result<Option<Timestamp>, String>,
}

/// A row of a table, without its empty cells.
#[derive(Debug)]
struct Row {
    line: usize,
    cells: Vec<(usize, String)>,
}

impl Row {
    fn push(&mut self, column: usize, cell: &str) {
        let cell = text::trim(cell);
        // One cell past the limit is enough to refuse the file.
        if !cell.is_empty() && self.cells.len() <= MAX_ROWS {
            self.cells.push((column, csv_export::unguard(cell).replace(['\u{a0}', '\u{202f}'], " ")));
        }
    }

    fn as_list(&self) -> String {
        self.cells.iter().map(|(_, cell)| cell.as_str()).collect::<Vec<_>>().join(", ")
    }

    fn cell(&self, column: Option<usize>) -> Option<&str> {
        self.cells.iter().find(|(at, _)| Some(*at) == column).map(|(_, cell)| cell.as_str())
    }
}

fn unreadable(message: impl Into<String>) -> Error {
    Error::invalid("file", message)
}

fn too_many_rows() -> Error {
    Error::too_large(format!("An import takes at most {MAX_ROWS} rows. Split the list and send it in parts."))
}

fn within_limit(candidates: impl Iterator<Item = Candidate>) -> Result<Vec<Candidate>> {
    let candidates: Vec<_> = candidates.take(MAX_ROWS + 1).collect();
    if candidates.len() > MAX_ROWS { Err(too_many_rows()) } else { Ok(candidates) }
}

/// Reads addresses pasted from a mail client or a spreadsheet.
pub fn read_list(list: &str) -> Result<Vec<Candidate>> {
    let list = delimited::with_plain_line_ends(list);
    let lines = (1..).zip(list.lines());
    within_limit(
        lines.flat_map(|(line, text)| address_list::mentions(text).map(move |mention| Candidate::new(line, mention))),
    )
}

/// Reads a CSV, TSV or xlsx file.
pub fn read_file(bytes: &[u8], roles: &RoleBook) -> Result<Vec<Candidate>> {
    let rows = if workbook::is_workbook(bytes) { workbook::rows(bytes)? } else { delimited::rows(bytes)? };
    if let Some(row) = rows.iter().find(|row| row.cells.len() > MAX_ROWS) {
        let line = row.line;
        return Err(Error::too_large(format!("Line {line} has more than {MAX_ROWS} cells. Send it in parts.")));
    }
    let layout = Layout::find(&rows, roles)?;
    within_limit(rows[layout.first_row..].iter().flat_map(|row| candidates(row, &layout, roles)))
}

fn candidates(row: &Row, layout: &Layout, roles: &RoleBook) -> Vec<Candidate> {
    let addresses =
        if layout.is_list { row.as_list() } else { row.cell(Some(layout.address)).unwrap_or_default().to_owned() };
    let mut mentions: Vec<_> = addresses.lines().flat_map(address_list::mentions).take(MAX_ROWS + 1).collect();
    if mentions.is_empty() {
        mentions.push(Mention { name: None, address: addresses });
    }
    let name_parts: Vec<_> = layout.name.iter().filter_map(|column| row.cell(Some(*column))).collect();
    let name = (mentions.len() == 1 && !name_parts.is_empty()).then(|| name_parts.join(" "));
    let written_role = row.cell(layout.role).map(|role| text::excerpt(role, text::MAX_NAME));
    let role = written_role.as_deref().map(|written| read_role(written, roles)).transpose();
    let written_end = row.cell(layout.end_date);
    let access_expires_at = written_end.map(|written| dates::read(written, row.line)).transpose();
    let complete = |mention: Mention| Candidate {
        written_role: written_role.clone(),
        role: role.clone(),
        written_end: text::excerpt(written_end.unwrap_or_default(), text::MAX_NAME),
        access_expires_at: access_expires_at.clone(),
        ..Candidate::new(row.line, Mention { name: name.clone().or(mention.name), ..mention })
    };
    mentions.into_iter().map(complete).collect()
}

fn read_role(written: &str, roles: &RoleBook) -> Result<Arc<Role>, String> {
    let named = roles.named(written).map(|role| role.id);
    match named.or_else(|| written.strip_suffix(".0").unwrap_or(written).parse().ok().map(RoleId)) {
        Some(id) => roles.to_assign(id),
        None => Err(format!("This organization has no role {}.", text::quoted(written))),
    }
}

fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Candidate {
    fn new(line: usize, mention: Mention) -> Self {
        let email = if mention.address.is_empty() {
            Err("This row has no address.".into())
        } else {
            Email::parse(&mention.address)
        };
        let name = mention.name.map(|name| {
            if name.contains('\n') && name.contains('@') {
                return Err("A stray quotation mark has joined several rows. Remove it.".into());
            }
            text::name(&single_spaced(&name)).map_err(|problem| format!("The name cannot be used. {problem}"))
        });
        Self {
            line,
            written: text::excerpt(&mention.address, 320),
            email,
            name: name.transpose(),
            written_role: None,
            role: Ok(None),
            written_end: String::new(),
            access_expires_at: Ok(None),
        }
    }
}

#[cfg(test)]
mod tests;
