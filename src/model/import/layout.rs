//! What each column is read as: found from the file, changed by a person, and reported.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Row, dates, headings::Words};
use crate::model::{Error, Keyword, Result, keyword, text};

/// A table can be wider, but no export is.
const MOST_COLUMNS: usize = 300;

keyword! {
    /// Of several `end_date` columns, the earliest date counts. A `status` can keep a row from being invited.
    Meaning {
        Email = "email",
        Name = "name",
        FirstName = "first_name",
        LastName = "last_name",
        Role = "role",
        Groups = "groups",
        EndDate = "end_date",
        Status = "status",
        Ignored = "ignored",
    }
}

/// One column of a file, and what became of it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Column {
    /// From 1.
    #[schema(examples(1))]
    pub number: usize,
    #[schema(examples("Work Email"))]
    pub header: Option<String>,
    /// Its first value.
    #[schema(examples("jane@example.com"))]
    pub example: Option<String>,
    pub read_as: Meaning,
    /// Of a column that is ignored although it holds dates, which could be when access should end.
    #[serde(skip)]
    pub latest_ignored_date: Option<crate::model::Timestamp>,
}

impl Column {
    /// Whether its header says that something ends, be that access or not.
    pub fn speaks_of_an_end(&self) -> bool {
        self.header.as_deref().is_some_and(|header| Words::of(header).speak_of_an_end())
    }

    pub fn label(&self) -> String {
        self.header.as_deref().map_or_else(|| self.number.to_string(), text::quoted)
    }
}

#[derive(Debug, Default)]
pub(super) struct Layout {
    /// The header's place among the rows.
    pub header: Option<usize>,
    /// Every cell of a row is read as addresses.
    pub is_list: bool,
    /// By column, from 0.
    pub meanings: std::collections::BTreeMap<usize, Meaning>,
    /// Why the file alone does not settle it, and the columns for which a choice would.
    pub doubt: Option<(Error, Vec<usize>)>,
}

impl Layout {
    pub fn body<'a>(&self, rows: &'a [Row]) -> &'a [Row] {
        &rows[self.header.map_or(0, |header| header + 1)..]
    }

    pub fn columns_of(&self, wanted: Meaning) -> impl Iterator<Item = usize> {
        self.meanings.iter().filter(move |(_, meaning)| **meaning == wanted).map(|(column, _)| *column)
    }

    /// Gives a meaning to those of `columns` that have none yet.
    pub fn assign(&mut self, columns: impl IntoIterator<Item = usize>, meaning: Meaning) {
        for column in columns {
            self.meanings.entry(column).or_insert(meaning);
        }
    }

    pub fn describe(&self, rows: &[Row]) -> Vec<Column> {
        let (header, body) = (self.header.map(|header| &rows[header]), self.body(rows));
        let used: std::collections::BTreeSet<_> =
            header.into_iter().chain(body).flat_map(|row| row.cells.iter().map(|(column, _)| *column)).collect();
        let column = |column: usize| {
            let cells = || body.iter().filter_map(move |row| row.cell(Some(column)));
            let read_as = if self.is_list {
                Meaning::Email
            } else {
                self.meanings.get(&column).copied().unwrap_or(Meaning::Ignored)
            };
            let has_dates = read_as == Meaning::Ignored && cells().take(20).any(dates::looks_like_a_date);
            Column {
                number: column + 1,
                header: header.and_then(|row| row.cell(Some(column))).map(|cell| text::excerpt(cell, 80)),
                example: cells().next().map(|cell| text::excerpt(cell, 80)),
                read_as,
                latest_ignored_date: has_dates.then(|| cells().filter_map(dates::latest_reading).max()).flatten(),
            }
        };
        used.into_iter().take(if self.is_list { 1 } else { MOST_COLUMNS }).map(column).collect()
    }

    /// Applies choices of the form `COLUMN:MEANING`, where a column is its number or its header.
    pub fn choose(&mut self, choices: &[String], rows: &[Row]) -> Result<()> {
        let columns = self.describe(rows);
        let chosen = choices.iter().map(|choice| read_choice(choice, &columns)).collect::<Result<Vec<_>>>()?;
        if self.is_list && chosen.iter().all(|(_, meaning)| *meaning == Meaning::Email) {
            return Ok(());
        }
        let is_single = |meaning: &Meaning| !matches!(meaning, Meaning::EndDate | Meaning::Status | Meaning::Ignored);
        self.meanings.retain(|_, found| !is_single(found) || chosen.iter().all(|(_, meaning)| meaning != found));
        self.meanings.extend(chosen.iter().copied());
        self.is_list = false;
        self.doubt.take_if(|(_, doubtful)| chosen.iter().any(|(column, _)| doubtful.contains(column)));
        if let Some(twice) =
            Meaning::ALL.iter().find(|meaning| is_single(meaning) && self.columns_of(**meaning).count() > 1)
        {
            return Err(Error::invalid(
                "column",
                format!("Only one column can be read as {}.", twice.as_str().replace('_', " ")),
            ));
        }
        if self.doubt.is_none() && self.columns_of(Meaning::Email).next().is_none() {
            return Err(Error::invalid("column", "Choose the column that holds the email."));
        }
        Ok(())
    }
}

fn read_choice(choice: &str, columns: &[Column]) -> Result<(usize, Meaning)> {
    let known = || Meaning::ALL.iter().map(|meaning| meaning.as_str()).collect::<Vec<_>>().join(", ");
    let parts =
        choice.rsplit_once(':').and_then(|(column, meaning)| Some((column.trim(), Meaning::parse(meaning.trim())?)));
    let (name, meaning) = parts.ok_or_else(|| {
        Error::invalid("column", format!("Write a column’s number or header, a colon, and one of {}.", known()))
    })?;
    let is_headed =
        |column: &&Column| column.header.as_ref().is_some_and(|header| header.to_lowercase() == name.to_lowercase());
    let column =
        columns.iter().find(|column| name.parse() == Ok(column.number)).or_else(|| columns.iter().find(is_headed));
    let column =
        column.ok_or_else(|| Error::invalid("column", format!("This file has no column {}.", text::quoted(name))))?;
    Ok((column.number - 1, meaning))
}
