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
    /// Every column of the file, with what it was read as.
    pub columns: Vec<Column>,
    /// What to look at before sending.
    pub warnings: Vec<String>,
    /// In a dry run, whether sending would be refused for the organization's daily limit.
    pub exceeds_daily_limit: bool,
    /// In a dry run, whether sending would be refused for lack of seats.
    pub exceeds_seat_limit: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    Daily,
    Seats,
}

impl ImportReport {
    pub(super) fn new(rows: Vec<ImportRow>, columns: Vec<Column>, now: Timestamp) -> Self {
        let count = |outcome| rows.iter().filter(|row| row.outcome == outcome).count();
        let summary = ImportSummary {
            total: rows.len(),
            invited: count(Outcome::Invited),
            already_member: count(Outcome::AlreadyMember),
            already_invited: count(Outcome::AlreadyInvited),
            duplicate: count(Outcome::Duplicate),
            invalid: count(Outcome::Invalid),
        };
        let unread = columns.iter().filter(|column| column.latest_ignored_date.is_some_and(|date| date > now));
        let warning = |column: &Column| {
            format!(
                "Column {} holds future dates and was ignored. If access ends then, read it as the end date.",
                column.label()
            )
        };
        Self {
            warnings: unread.map(warning).collect(),
            rows,
            summary,
            columns,
            exceeds_daily_limit: false,
            exceeds_seat_limit: false,
        }
    }

    /// For a dry run that has more to send than the `left` that a limit allows.
    pub(super) fn cut_to(mut self, limit: Limit, left: usize, refusal: &Error, now: Timestamp) -> Self {
        for row in self.rows.iter_mut().filter(|row| row.outcome == Outcome::Invited).skip(left) {
            (row.outcome, row.message) = (Outcome::Invalid, refusal.to_string());
        }
        let mut report = Self {
            exceeds_daily_limit: limit == Limit::Daily,
            exceeds_seat_limit: limit == Limit::Seats,
            ..Self::new(self.rows, self.columns, now)
        };
        let room = text::counted(left, "more invitation");
        report.warnings.push(match limit {
            Limit::Daily => format!(
                "The daily limit leaves room for {room}, so sending this file would be refused. Send fewer, or wait."
            ),
            Limit::Seats => {
                format!("The seat limit leaves room for {room}, so sending this file would be refused. {refusal}")
            }
        });
        report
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
