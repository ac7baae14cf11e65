//! Inviting everyone in a pasted list or a file.

use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::send::{self, Draft, Presence};
use crate::{
    model::{
        Email, Error, Keyword, Permission, Result, Role, RoleId, Timestamp, csv_export,
        error::ForField,
        import::{self, Candidate},
        keyword,
        rules::Act,
    },
    service::{Actor, App, change::Change, limits, roles},
};

keyword! {
    Outcome {
        Invited = "invited",
        AlreadyMember = "already_member",
        AlreadyInvited = "already_invited",
        Duplicate = "duplicate",
        Invalid = "invalid",
    }
}

pub enum Source {
    File(Vec<u8>),
    List(String),
}

#[derive(Clone, Copy, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
// A misspelt `dry_run` would send the mail.
#[serde(deny_unknown_fields)]
pub struct ImportOptions {
    /// The role for rows that name none.
    #[param(value_type = Option<i64>, example = 5)]
    pub role_id: Option<RoleId>,
    /// The end date for rows that have none.
    #[param(value_type = Option<String>, format = DateTime)]
    pub access_expires_at: Option<Timestamp>,
    /// Reports the outcomes, and sends nothing.
    #[serde(default, deserialize_with = "spelt_out")]
    pub dry_run: Option<bool>,
}

/// A bare `?dry_run` would count as absent, and send the mail.
fn spelt_out<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<bool>, D::Error> {
    bool::deserialize(deserializer).map(Some)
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
    pub access_expires_at: Option<Timestamp>,
    #[serde(skip)]
    written_end: String,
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
}

impl ImportReport {
    fn new(rows: Vec<ImportRow>) -> Self {
        let count = |outcome| rows.iter().filter(|row| row.outcome == outcome).count();
        let summary = ImportSummary {
            total: rows.len(),
            invited: count(Outcome::Invited),
            already_member: count(Outcome::AlreadyMember),
            already_invited: count(Outcome::AlreadyInvited),
            duplicate: count(Outcome::Duplicate),
            invalid: count(Outcome::Invalid),
        };
        Self { rows, summary }
    }

    pub fn refused(&self) -> impl Iterator<Item = &ImportRow> {
        self.rows.iter().filter(|row| row.outcome != Outcome::Invited)
    }

    /// The refused rows as a file to mend and import again.
    pub fn refused_csv(&self) -> String {
        let mut out = csv_export::start(&["email", "name", "role", "end date", "line", "outcome", "message"]);
        for row in self.refused() {
            let [name, role] = [&row.name, &row.role].map(|cell| cell.as_deref().unwrap_or_default());
            csv_export::push_row(
                &mut out,
                [&row.email, name, role, &row.written_end, &row.line.to_string(), row.outcome.as_str(), &row.message],
            );
        }
        out
    }
}

/// Decides each row's outcome, in the order of the file.
struct Judge<'a> {
    actor: &'a Actor,
    now: Timestamp,
    default_role: Option<Arc<Role>>,
    default_end: Option<Timestamp>,
    present: HashMap<Email, Presence>,
    over_limit: HashMap<Email, Error>,
    first_lines: HashMap<Email, usize>,
    drafts: Vec<Draft>,
}

impl Judge<'_> {
    fn row(&mut self, candidate: Candidate, success: &str) -> ImportRow {
        let role = candidate.role.clone().map(|role| role.or_else(|| self.default_role.clone()));
        let (outcome, message) = match self.draft(&candidate, role.clone()) {
            Ok(draft) => {
                self.drafts.push(draft);
                (Outcome::Invited, success.to_owned())
            }
            Err(refusal) => refusal,
        };
        if let (Ok(email), false) = (&candidate.email, outcome == Outcome::Invalid) {
            self.first_lines.entry(email.clone()).or_insert(candidate.line);
        }
        ImportRow {
            line: candidate.line,
            email: candidate.email.map_or(candidate.written, |email| email.to_string()),
            name: candidate.name.ok().flatten(),
            role: role.map_or(candidate.written_role, |role| role.map(|role| role.name.clone())),
            access_expires_at: candidate.access_expires_at.ok().and_then(|end| end.or(self.default_end)),
            written_end: candidate.written_end,
            outcome,
            message,
        }
    }

    fn draft(
        &self,
        candidate: &Candidate,
        role: Result<Option<Arc<Role>>, String>,
    ) -> Result<Draft, (Outcome, String)> {
        let invalid = |message: String| (Outcome::Invalid, message);
        let email = candidate.email.clone().map_err(invalid)?;
        if let Some(line) = self.first_lines.get(&email) {
            return Err((Outcome::Duplicate, format!("This address is also on line {line}, which counts.")));
        }
        if let Some((presence, objection)) =
            self.present.get(&email).and_then(|presence| Some((presence, presence.objection(&email)?)))
        {
            return Err((
                if matches!(presence, Presence::Member) { Outcome::AlreadyMember } else { Outcome::AlreadyInvited },
                objection,
            ));
        }
        let role = role
            .map_err(invalid)?
            .ok_or_else(|| invalid("This row has no role. Add one, or choose a role for such rows.".into()))?;
        self.actor
            .authority
            .check(Act::Grant(Permission::TeamInvite, &role))
            .map_err(|denial| invalid(denial.message()))?;
        let end = candidate.access_expires_at.clone().map_err(invalid)?.or(self.default_end);
        let access_expires_at = end.map(|end| end.after(self.now)).transpose().map_err(invalid)?;
        let name = candidate.name.clone().map_err(invalid)?;
        match self.over_limit.get(&email) {
            Some(refusal) => Err(invalid(refusal.to_string())),
            None => Ok(Draft { email, name, role, access_expires_at }),
        }
    }
}

/// The good rows go through in one transaction.
pub async fn import(app: &App, actor: &Actor, source: Source, options: ImportOptions) -> Result<ImportReport> {
    actor.require(Permission::TeamInvite)?;
    let mut candidates = read(app, actor, source).await?;
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamInvite).await?;
    // The file was read outside the lock, so its roles may have changed since.
    let book = roles::book_within(&mut change).await?;
    for candidate in &mut candidates {
        candidate.role = candidate.role.clone().and_then(|role| role.map(|role| book.to_assign(role.id)).transpose());
    }
    let default_role = options.role_id.map(|id| book.to_assign(id)).transpose().for_field("role_id")?;
    default_role.iter().try_for_each(|role| actor.check(Act::Grant(Permission::TeamInvite, role)))?;
    let default_end =
        options.access_expires_at.map(|end| end.after(change.now)).transpose().for_field("access_expires_at")?;

    let emails: Vec<_> = candidates.iter().filter_map(|candidate| candidate.email.as_ref().ok()).collect();
    let present = send::presences(&mut change, &emails).await?;
    let counters: Vec<_> = emails.iter().flat_map(|email| send::recipient_counters(&actor, app, email)).collect();
    let refusals = limits::refusals(app, &mut change, &counters).await?;
    let over_limit = emails
        .iter()
        .flat_map(|email| [*email; 2])
        .zip(refusals)
        .filter_map(|(email, refusal)| Some((email.clone(), refusal?)))
        .collect();

    let is_dry_run = options.dry_run == Some(true);
    let mut judge = Judge {
        actor: &actor,
        now: change.now,
        default_role,
        default_end,
        present,
        over_limit,
        first_lines: HashMap::new(),
        drafts: Vec::new(),
    };
    let rows = candidates
        .into_iter()
        .map(|candidate| judge.row(candidate, if is_dry_run { "Will be invited." } else { "Invited." }))
        .collect();
    if !is_dry_run && !judge.drafts.is_empty() {
        send::send(&mut change, &actor, judge.drafts, &judge.present).await?;
        change.commit().await?;
    }
    Ok(ImportReport::new(rows))
}

async fn read(app: &App, actor: &Actor, source: Source) -> Result<Vec<Candidate>> {
    let book = roles::book(app, &mut app.db.reader(), &actor.tenant.id).await?;
    let parse = move || match source {
        Source::File(bytes) => import::read_file(&bytes, &book),
        Source::List(list) => import::read_list(&list),
    };
    // A workbook that makes its reader panic is a damaged one.
    tokio::task::spawn_blocking(parse)
        .await
        .map_err(|_| Error::invalid("file", "This file is damaged. Save it again as xlsx or CSV."))?
}
