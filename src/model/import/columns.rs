//! Finds a table's header and what its columns hold.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use super::{MAX_PREAMBLE, Row, address_list, dates, read_role, unreadable};
use crate::model::{Email, Result, RoleBook, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Heading {
    Address,
    /// Mentions mail, but may be a second address or someone else's.
    OtherAddress,
    Name,
    FirstName,
    LastName,
    Role,
    /// Ends in "role", and counts where no column is plainly the role.
    OtherRole,
    EndDate,
}

/// Headings, folded and without anything but letters and digits.
const HEADINGS: [(Heading, &str); 6] = [
    (
        Heading::Address,
        "email emails emailaddress emailaddresses mail mailaddress email1 email1value email1address emailaddress1 \
        primaryemail primaryemailaddress useremail emailadresse adresseemail courriel correo correoelectronico",
    ),
    (Heading::Name, "name fullname displayname username membername nom nombre"),
    (Heading::FirstName, "firstname givenname vorname prenom"),
    (Heading::LastName, "lastname familyname surname nachname"),
    (Heading::Role, "role roles rolename roleid userrole memberrole teamrole accesslevel rolle rol"),
    (
        Heading::EndDate,
        "enddate end ends endson until expires expiry expiration expiresat expireson expirydate expirationdate validuntil \
        accessends accessend accessenddate accessuntil accessexpires accessexpiresat accessexpiry \
        contractend contractends contractenddate membershipend membershipends membershipenddate lastday",
    ),
];

/// What stands beside "mail" in a heading. Beside anything else, it is more likely a mistyped address.
const MAIL_QUALIFIERS: &str = "e address addresses id value account alternate alternative business company contact \
    corporate employee guest home invitee login manager member office other personal private recipient recovery \
    secondary staff team user work your";

fn heading(cell: &str) -> Option<Heading> {
    if cell.len() > 80 || cell.contains('@') {
        return None;
    }
    // A remark such as `[Required]` does not change what the column is.
    let before_remark = cell.split(['[', '(']).next().unwrap_or(cell);
    let folded = text::fold(before_remark);
    let key: String = folded.chars().filter(|c| c.is_alphanumeric()).collect();
    let exact = HEADINGS.into_iter().find(|(_, keys)| keys.split_whitespace().any(|known| known == key));
    let ends_in_role = folded.split(|c: char| !c.is_alphabetic()).rfind(|word| !word.is_empty()) == Some("role");
    exact
        .map(|(heading, _)| heading)
        .or_else(|| is_qualified_mail(&folded).then_some(Heading::OtherAddress))
        .or(ends_in_role.then_some(Heading::OtherRole))
}

fn is_qualified_mail(folded: &str) -> bool {
    let is_qualifier = |word: &str| word.is_empty() || MAIL_QUALIFIERS.split_whitespace().any(|known| known == word);
    let rest = folded.replace("email", " ").replace("mail", " ");
    rest != folded && rest.split(|c: char| !c.is_alphabetic()).all(is_qualifier)
}

fn holds_address(cell: &str) -> bool {
    cell.contains('@')
        && cell.lines().flat_map(address_list::mentions).take(3).any(|mention| Email::parse(&mention.address).is_ok())
}

pub fn has_address(row: &Row) -> bool {
    row.cells.iter().any(|(_, cell)| holds_address(cell))
}

/// How surely a row is the header: whether it names the address column, and how many columns it names.
fn header_strength(row: &Row) -> (bool, usize) {
    let headings: Vec<_> = row.cells.iter().filter_map(|(_, cell)| heading(cell)).collect();
    (headings.contains(&Heading::Address), headings.len())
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

#[derive(Debug, Default)]
pub struct Layout {
    pub first_row: usize,
    /// Every cell of a row is read as addresses.
    pub is_list: bool,
    pub address: usize,
    /// Joined with spaces.
    pub name: Vec<usize>,
    pub role: Option<usize>,
    pub end_date: Option<usize>,
}

impl Layout {
    pub fn find(rows: &[Row], roles: &RoleBook) -> Result<Self> {
        match header_index(rows) {
            Some(index) => Self::from_header(&rows[index], &rows[index + 1..])
                .map(|layout| Self { first_row: index + 1, ..layout }),
            None => Self::from_content(rows, roles),
        }
    }

    fn from_header(header: &Row, body: &[Row]) -> Result<Self> {
        let columns_of = |wanted: Heading| -> Vec<usize> {
            header.cells.iter().filter(|(_, cell)| heading(cell) == Some(wanted)).map(|(column, _)| *column).collect()
        };
        let only = |columns: Vec<usize>, what: &str| the_only(&columns, what, header, true);
        let named = columns_of(Heading::Address);
        let candidates = match named.len() {
            0 => address_columns(body).into_iter().collect(),
            1 => named,
            _ => address_columns(body).into_iter().filter(|column| named.contains(column)).collect(),
        };
        let is_list = header.cells.len() == 1 && header.cells[0].0 == 0 && candidates.contains(&0);
        let name_parts = [columns_of(Heading::FirstName).first(), columns_of(Heading::LastName).first()]
            .map(Option::<&usize>::copied);
        Ok(Self {
            first_row: 0,
            is_list,
            address: only(candidates, "the address")?.ok_or_else(no_addresses)?,
            name: match (columns_of(Heading::Name).first(), name_parts) {
                // Beside a first name alone, "Name" is the surname.
                (Some(name), [Some(first), None]) => vec![first, *name],
                (Some(name), [_, None] | [None, _]) => vec![*name],
                _ => name_parts.into_iter().flatten().collect(),
            },
            role: match only(columns_of(Heading::Role), "the role")? {
                None => only(columns_of(Heading::OtherRole), "the role")?,
                plain => plain,
            },
            end_date: only(columns_of(Heading::EndDate), "the end date")?,
        })
    }

    fn from_content(rows: &[Row], roles: &RoleBook) -> Result<Self> {
        let first = rows.iter().find(|row| has_address(row)).ok_or_else(no_addresses)?;
        refuse_late_header(rows, first)?;
        let holding: Vec<_> = address_columns(rows).into_iter().collect();
        let is_one_line = rows.len() == 1 && first.cells.iter().all(|(_, cell)| cell.contains('@'));
        // The comma of `Doe, Jane <jane@…>` moves an address into another column.
        let names_one = |row: &Row| address_list::mentions(&row.as_list()).nth(1).is_none();
        if is_one_line || holding.len() > 1 && rows.iter().all(names_one) {
            return Ok(Self { is_list: true, ..Self::default() });
        }
        let address = the_only(&holding, "the address", first, false)?.ok_or_else(no_addresses)?;
        let mut others = BTreeMap::<usize, Vec<&str>>::new();
        for row in rows.iter().filter(|row| row.line >= first.line) {
            row.cells
                .iter()
                .filter(|(column, _)| *column != address)
                .for_each(|(column, cell)| others.entry(*column).or_default().push(cell));
        }
        let mut take = |fits: &dyn Fn(&[&str]) -> bool| -> Vec<usize> {
            others.extract_if(.., |_, cells| fits(cells)).map(|(column, _)| column).collect()
        };
        let names_a_role = |cells: &[&str]| cells.iter().any(|cell| roles.named(cell).is_some());
        let is_role = |cell: &str| roles.named(cell).is_some() || read_role(cell, roles).is_ok();
        let readable = |cells: &[&str]| cells.iter().filter(|cell| is_role(cell)).count();
        let role = take(&|cells| names_a_role(cells) && 2 * readable(cells) >= cells.len());
        let role = the_only(&role, "the role", first, false)?;
        // One person called Admin, or a column of small numbers, must not decide anyone's role.
        if role.is_none()
            && let [column, ..] = take(&|cells| names_a_role(cells) || readable(cells) == cells.len())[..]
        {
            return Err(unreadable(format!(
                "Column {} (from line {}) may or may not hold roles. Add a header row, such as email,role.",
                column + 1,
                first.line,
            )));
        }
        let end_date = the_only(
            &take(&|cells| cells.iter().any(|cell| dates::looks_like_a_date(cell))),
            "the end date",
            first,
            false,
        )?;
        let mut name = take(&|cells| cells.iter().all(|cell| cell.contains(char::is_alphabetic)));
        if name.len() > 1 {
            name.clear();
        }
        Ok(Self { first_row: 0, is_list: false, address, name, role, end_date })
    }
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

fn the_only(columns: &[usize], what: &str, row: &Row, is_header: bool) -> Result<Option<usize>> {
    let [one, other, ..] = columns else { return Ok(columns.first().copied()) };
    let label = |column: usize| {
        row.cell(Some(column)).filter(|_| is_header).map_or_else(|| (column + 1).to_string(), text::quoted)
    };
    Err(unreadable(format!(
        "Line {} is ambiguous: columns {} and {} could both hold {what}. Remove one, or give just one of them the header email, role or end date.",
        row.line,
        label(*one),
        label(*other),
    )))
}

fn no_addresses() -> crate::model::Error {
    unreadable("No email address was found in this file. Put the addresses in a column headed email.")
}
