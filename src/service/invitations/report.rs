//! What an import did, or would do.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{Error, Keyword, Timestamp, csv_export, import::Column, keyword, text};

keyword! {
    Outcome {
        Invited = "invited",
        AlreadyMember = "already_member",
        AlreadyInvited = "already_invited",
        Duplicate = "duplicate",
        Invalid = "invalid",
    }
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct ImportRow {
    /// The line of the file, from 1.
    #[schema(examples(2))]
    pub line: usize,
    /// As it was written, if it is no address.
    #[schema(examples("jane@example.com"))]
    pub email: String,
    pub name: Option<String>,
    #[schema(examples("viewer"))]
    pub role: Option<String>,
    /// The names of the groups that the invitee joins.
    pub groups: Vec<String>,
    #[serde(skip)]
    pub(super) written_groups: String,
    pub access_expires_at: Option<Timestamp>,
    #[serde(skip)]
    pub(super) written_end: String,
    pub outcome: Outcome,
    #[schema(examples("Invited."))]
    pub message: String,
}

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ImportSummary {
    pub total: usize,
    pub invited: usize,
    pub already_member: usize,
    pub already_invited: usize,
    pub duplicate: usize,
    pub invalid: usize,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct ImportReport {
    pub rows: Vec<ImportRow>,
    pub summary: ImportSummary,
    /// What a text file was read as. Null for a workbook.
    #[schema(examples("UTF-8"))]
    pub encoding: Option<String>,
    /// Every column of the file, with what it was read as.
    pub columns: Vec<Column>,
    /// What to look at before sending.
    pub warnings: Vec<String>,
    /// In a dry run, whether sending would be refused for a daily limit: the organization's, or an unverified sender's.
    pub exceeds_daily_limit: bool,
    /// In a dry run, whether sending would be refused for lack of seats.
    pub exceeds_seat_limit: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    Daily,
    Seats,
}

impl ImportSummary {
    fn of(rows: &[ImportRow]) -> Self {
        let count = |outcome| rows.iter().filter(|row| row.outcome == outcome).count();
        Self {
            total: rows.len(),
            invited: count(Outcome::Invited),
            already_member: count(Outcome::AlreadyMember),
            already_invited: count(Outcome::AlreadyInvited),
            duplicate: count(Outcome::Duplicate),
            invalid: count(Outcome::Invalid),
        }
    }
}

impl ImportReport {
    pub(super) fn new(rows: Vec<ImportRow>, encoding: Option<&str>, columns: Vec<Column>, now: Timestamp) -> Self {
        let warning = |column: &Column| {
            let dates = match column.latest_ignored_date? {
                latest if latest > now => "future dates",
                _ if column.speaks_of_an_end() => "past dates",
                _ => return None,
            };
            Some(format!(
                "Column {} holds {dates} and was ignored. If access ends then, read it as the end date.",
                column.label()
            ))
        };
        Self {
            warnings: columns.iter().filter_map(warning).collect(),
            summary: ImportSummary::of(&rows),
            rows,
            encoding: encoding.map(str::to_owned),
            columns,
            exceeds_daily_limit: false,
            exceeds_seat_limit: false,
        }
    }

    /// For a dry run that has more to send than the `left` that a limit allows.
    pub(super) fn cut_to(mut self, limit: Limit, left: usize, refusal: &Error) -> Self {
        for row in self.rows.iter_mut().filter(|row| row.outcome == Outcome::Invited).skip(left) {
            (row.outcome, row.message) = (Outcome::Invalid, refusal.to_string());
        }
        let (name, room) =
            (if limit == Limit::Daily { "daily" } else { "seat" }, text::counted(left, "more invitation"));
        self.warnings
            .push(format!("The {name} limit leaves room for {room}, so sending this file would be refused. {refusal}"));
        Self {
            summary: ImportSummary::of(&self.rows),
            exceeds_daily_limit: limit == Limit::Daily,
            exceeds_seat_limit: limit == Limit::Seats,
            ..self
        }
    }

    /// Whether sending would be refused as a whole.
    pub fn exceeds_a_limit(&self) -> bool {
        self.exceeds_daily_limit || self.exceeds_seat_limit
    }

    pub fn refused(&self) -> impl Iterator<Item = &ImportRow> {
        self.rows.iter().filter(|row| row.outcome != Outcome::Invited)
    }

    /// The refused rows as a file to fix and import again.
    pub fn refused_csv(&self) -> String {
        let mut out = csv_export::start(&["email", "name", "role", "end date", "line", "outcome", "message", "groups"]);
        for row in self.refused() {
            let [name, role] = [&row.name, &row.role].map(|cell| cell.as_deref().unwrap_or_default());
            csv_export::push_row(
                &mut out,
                [
                    &row.email,
                    name,
                    role,
                    &row.written_end,
                    &row.line.to_string(),
                    row.outcome.as_str(),
                    &row.message,
                    &row.written_groups,
                ],
            );
        }
        out
    }
}
