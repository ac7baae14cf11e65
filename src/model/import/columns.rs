//! Finds a table's header and what its columns hold.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use super::{
    MAX_PREAMBLE, Row, address_list, dates,
    headings::{Heading, Words, heading, names_groups, shuts_out},
    layout::{Layout, Meaning},
    read_role, unreadable,
};
use crate::model::{Email, Result, RoleBook, group::GroupBook, text};

fn holds_address(cell: &str) -> bool {
    cell.contains('@')
        && cell.lines().flat_map(address_list::mentions).take(3).any(|mention| Email::parse(&mention.address).is_ok())
}

pub fn has_address(row: &Row) -> bool {
    row.cells.iter().any(|(_, cell)| holds_address(cell))
}

/// How surely a row is the header: whether it names the address column, and how many columns it names.
fn header_strength(row: &Row) -> (bool, usize) {
    let headings: Vec<_> =
        row.cells.iter().filter_map(|(_, cell)| heading(cell)).filter(|(_, rank)| *rank > 0).collect();
    (headings.contains(&(Heading::Address, 2)), headings.len())
}

fn header_index(rows: &[Row]) -> Option<usize> {
    let above_addresses = rows.iter().take(MAX_PREAMBLE).take_while(|row| !has_address(row));
    let named = above_addresses.map(header_strength).enumerate().filter(|(_, (_, headings))| *headings > 0);
    named.min_by_key(|(_, strength)| Reverse(*strength)).map(|(index, _)| index)
}

/// An address above the header could be a title's or an invitee's.
fn refuse_late_header(rows: &[Row], first_address: &Row) -> Result<()> {
    let header = rows.iter().take(MAX_PREAMBLE).find(|row| header_strength(row).0 && !has_address(row));
    header.map_or(Ok(()), |header| {
        Err(unreadable(format!(
            "Line {} has an address, but stands above the header on line {}. Move it below the header, or remove it.",
            first_address.line, header.line,
        )))
    })
}

/// Ranks the ways to split a file: by its header, then by how many cells are exactly an address.
pub fn resemblance(rows: &[Row]) -> impl Ord + use<> {
    let header = header_index(rows).map(|index| header_strength(&rows[index]));
    let is_one_address = |cell: &str| holds_address(cell) && address_list::mentions(cell).nth(1).is_none();
    let split_rows =
        rows.iter().filter(|row| row.cells.len() > 1 && row.cells.iter().any(|(_, cell)| is_one_address(cell)));
    (header, split_rows.count())
}

pub fn find(rows: &[Row], roles: &RoleBook) -> Result<Layout> {
    match header_index(rows) {
        Some(index) => from_header(index, rows),
        None => from_content(rows, roles),
    }
}

/// Other products export groups of their own, so a column counts only if it names one of this organization's.
pub fn find_groups(layout: &mut Layout, rows: &[Row], groups: &GroupBook) {
    let (titles, body) = (layout.header.iter().flat_map(|header| &rows[*header].cells), layout.body(rows));
    let is_known = |cell: &str| groups.written(cell).is_ok_and(|found| !found.is_empty());
    let has_known = |column: &usize| body.iter().filter_map(|row| row.cell(Some(*column))).any(is_known);
    let found = titles.filter(|(_, title)| names_groups(title)).map(|(column, _)| *column).find(has_known);
    layout.assign(found, Meaning::Groups);
}

/// Those with the highest rank.
fn best(ranked: impl Iterator<Item = (usize, u8)>) -> Vec<usize> {
    let ranked: Vec<_> = ranked.collect();
    let highest = ranked.iter().map(|(_, rank)| *rank).max();
    ranked.into_iter().filter(|(_, rank)| Some(*rank) == highest).map(|(column, _)| column).collect()
}

fn from_header(index: usize, rows: &[Row]) -> Result<Layout> {
    let (header, body) = (&rows[index], &rows[index + 1..]);
    let mut layout = Layout { header: Some(index), ..Layout::default() };
    let title = |column: usize| header.cell(Some(column)).unwrap_or_default();
    let cells = |column: usize| body.iter().filter_map(move |row| row.cell(Some(column)));
    let headings: Vec<_> = header.cells.iter().filter_map(|(column, cell)| Some((*column, heading(cell)?))).collect();
    let under = |wanted: Heading| {
        headings.iter().filter(move |(_, (heading, _))| *heading == wanted).map(|(column, (_, rank))| (*column, *rank))
    };

    let holding = address_columns(body);
    let own = |column: usize| Some((column, Words::of(title(column)).address_rank()?));
    let mut addresses = best(holding.iter().copied().filter_map(own));
    if addresses.is_empty() {
        addresses = best(under(Heading::Address).filter_map(|(column, _)| own(column)));
    }
    if addresses.is_empty() {
        let only = holding.first().ok_or_else(no_addresses)?;
        let message =
            format!("The column {} seems to hold other people’s addresses. {CHOOSE}", text::quoted(title(*only)));
        layout.doubt = Some((unreadable(message), holding.iter().copied().collect()));
    }
    layout.is_list = header.cells.len() == 1 && header.cells[0].0 == 0 && addresses == [0];
    assign_only(&mut layout, &addresses, Meaning::Email, header);
    assign_only(&mut layout, &best(under(Heading::Role)), Meaning::Role, header);

    let name = best(under(Heading::Name).filter(|(column, _)| cells(*column).next().is_some())).first().copied();
    let [first, last] =
        [Heading::FirstName, Heading::LastName].map(|part| under(part).next().map(|(column, _)| column));
    // Beside one part alone, a "Name" that does not contain that part is the other.
    let lacks = |part: usize| {
        let has_part =
            |row: &Row| row.cell(name).zip(row.cell(Some(part))).is_some_and(|(name, part)| name.contains(part));
        cells(part).next().is_some() && !body.iter().any(has_part)
    };
    let whole = match (first, last) {
        (Some(first), None) if lacks(first) => Meaning::LastName,
        (None, Some(last)) if lacks(last) => Meaning::FirstName,
        _ => Meaning::Name,
    };
    for (column, meaning) in [(name, whole), (first, Meaning::FirstName), (last, Meaning::LastName)] {
        layout.assign(column, meaning);
    }

    let holds_dates = |column: usize| cells(column).next().is_none() || cells(column).any(dates::could_be_an_end);
    let ends = under(Heading::EndDate).filter(|(column, rank)| *rank > 0 || holds_dates(*column));
    layout.assign(ends.map(|(column, _)| column), Meaning::EndDate);
    let statuses = under(Heading::Status).filter(|(column, rank)| {
        *rank > 0 || cells(*column).any(|cell| cell.len() > 2 && shuts_out(title(*column), cell))
    });
    layout.assign(statuses.map(|(column, _)| column), Meaning::Status);
    Ok(layout)
}

fn from_content(rows: &[Row], roles: &RoleBook) -> Result<Layout> {
    let first = rows.iter().find(|row| has_address(row)).ok_or_else(no_addresses)?;
    refuse_late_header(rows, first)?;
    let (holding, mut layout) = (Vec::from_iter(address_columns(rows)), Layout::default());
    let is_one_line = rows.len() == 1 && first.cells.iter().all(|(_, cell)| cell.contains('@'));
    // The comma of `Doe, Jane <jane@…>` moves an address into another column.
    let names_one = |row: &Row| address_list::mentions(&row.as_list()).nth(1).is_none();
    if is_one_line || holding.len() > 1 && rows.iter().all(names_one) {
        return Ok(Layout { is_list: true, ..layout });
    }
    assign_only(&mut layout, &holding, Meaning::Email, first);
    let mut others = BTreeMap::<usize, Vec<&str>>::new();
    for (column, cell) in rows.iter().filter(|row| row.line >= first.line).flat_map(|row| &row.cells) {
        if !holding.contains(column) {
            others.entry(*column).or_default().push(cell);
        }
    }
    let mut take = |fits: &dyn Fn(&[&str]) -> bool| -> Vec<usize> {
        others.extract_if(.., |_, cells| fits(cells)).map(|(column, _)| column).collect()
    };
    let names_a_role = |cells: &[&str]| cells.iter().any(|cell| roles.named(cell).is_some());
    let is_role = |cell: &str| roles.named(cell).is_some() || read_role(cell, roles).is_ok();
    let readable = |cells: &[&str]| cells.iter().filter(|cell| is_role(cell)).count();
    let role = take(&|cells| names_a_role(cells) && 2 * readable(cells) >= cells.len());
    assign_only(&mut layout, &role, Meaning::Role, first);
    // One person called Admin, or a column of small numbers, must not decide anyone's role.
    if role.is_empty()
        && let [column, ..] = take(&|cells| names_a_role(cells) || readable(cells) == cells.len())[..]
    {
        let message = format!(
            "Column {} (from line {}) may or may not hold roles. Add a header row, such as email,role. {CHOOSE}",
            column + 1,
            first.line,
        );
        layout.doubt.get_or_insert((unreadable(message), vec![column]));
    }
    let ends = take(&|cells| cells.iter().any(|cell| dates::looks_like_a_date(cell)));
    assign_only(&mut layout, &ends, Meaning::EndDate, first);
    if let [name] = take(&|cells| cells.iter().all(|cell| cell.contains(char::is_alphabetic)))[..] {
        layout.assign([name], Meaning::Name);
    }
    Ok(layout)
}

fn address_columns(rows: &[Row]) -> BTreeSet<usize> {
    let mut columns = BTreeSet::new();
    for (column, cell) in rows.iter().flat_map(|row| &row.cells) {
        if !columns.contains(column) && holds_address(cell) {
            columns.insert(*column);
        }
    }
    columns
}

const CHOOSE: &str = "You can choose what each column is read as (in the API, with column=NUMBER:MEANING).";

/// Gives the meaning to the one column that could have it. Two are a doubt.
fn assign_only(layout: &mut Layout, columns: &[usize], meaning: Meaning, row: &Row) {
    let [one, other, ..] = columns else { return layout.assign(columns.first().copied(), meaning) };
    let label = |column: usize| {
        row.cell(Some(column))
            .filter(|_| layout.header.is_some())
            .map_or_else(|| (column + 1).to_string(), text::quoted)
    };
    let what = match meaning {
        Meaning::Email => "address",
        Meaning::Role => "role",
        _ => "end date",
    };
    let (line, one, other) = (row.line, label(*one), label(*other));
    let message = format!("Line {line} is ambiguous: columns {one} and {other} could both hold the {what}. {CHOOSE}");
    layout.doubt.get_or_insert((unreadable(message), columns.to_vec()));
}

fn no_addresses() -> crate::model::Error {
    unreadable(
        "No email address was found in this file. Put the addresses in a column headed email, and save it as CSV (UTF-8) or xlsx, without a password.",
    )
}
