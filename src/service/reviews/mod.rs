//! Access reviews.

pub mod completion;
pub mod decide;
pub mod export;
mod items;
mod progress;
pub(super) mod record;
pub(super) mod reminders;
pub mod worksheet;

use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        Code, Error, MemberId, Permission, Result, ReviewId, RoleId, Timestamp, UserRef, activity::Action,
        detail::Detail, paging::Window, review::ReviewItem,
    },
    service::{
        Actor, App, Streamed,
        runtime::change::{Change, Event},
        tenants,
    },
};

#[derive(Clone, Serialize, ToSchema)]
pub struct ReviewSummary {
    pub id: ReviewId,
    pub opened_by: UserRef,
    pub opened_at: Timestamp,
    pub completed_by: Option<UserRef>,
    /// Null while the review is open.
    pub completed_at: Option<Timestamp>,
    /// The hash of the activity entry that records the completion.
    pub log_head: Option<String>,
    /// While a large review is being completed: how many members it has still to go through.
    pub members_left: Option<i64>,
    /// A review covers those who were members when it opened.
    #[serde(skip)]
    last_member_id: MemberId,
    /// These three are set on completion.
    #[serde(skip)]
    lines: i64,
    #[serde(skip)]
    pub exempt: i64,
    #[serde(skip)]
    pub uncovered: i64,
}
columns!(ReviewSummary {
    id,
    opened_by: "opened_by_id, opened_by_name",
    opened_at,
    completed_by: "completed_by_id, completed_by_name",
    completed_at,
    log_head,
    members_left: "(SELECT remaining FROM steps WHERE kind = 'review' AND subject_id = reviews.id)",

    last_member_id,
    lines: "line_count",
    exempt: "exempt_count",
    uncovered: "uncovered_count",
});

impl ReviewSummary {
    /// Appends the condition that it covers the members `m`.
    fn covering(&self, query: Statement) -> Statement {
        query.push(" AND m.id <= ").push_bind(self.last_member_id)
    }

    async fn size(&self, conn: &mut Conn) -> Result<i64> {
        if self.completed_at.is_some() {
            return Ok(self.lines);
        }
        let query = sql("SELECT t.member_count - (SELECT COUNT(*) FROM members WHERE tenant_id = t.id AND id > $2)
                         FROM reviews r JOIN tenants t ON t.id = r.tenant_id WHERE r.id = $1");
        query.bind(self.id).bind(self.last_member_id).optional(conn).await?.ok_or_else(|| Error::not_found("review"))
    }

    async fn items(&self, app: &App, actor: &Actor, after: MemberId, window: Window) -> Result<Vec<ReviewItem>> {
        let conn = &mut app.db.reader();
        if self.completed_at.is_some() {
            return record::read(conn, self.id, after, window).await;
        }
        items::page(app, conn, actor, self, Some(window), |query| query.push(" AND m.id > ").push_bind(after)).await
    }

    fn batches(self, app: &App, actor: &Actor) -> BoxStream<'static, Result<Vec<ReviewItem>>> {
        let start = (app.clone(), actor.clone(), self, MemberId(0));
        let next = |(app, actor, review, after): (App, Actor, Self, _)| async move {
            let batch = review.items(&app, &actor, after, Window::BATCH).await?;
            Ok(batch.last().map(|last| last.member_id).map(|after| (batch, (app, actor, review, after))))
        };
        stream::try_unfold(start, next).boxed()
    }
}

#[derive(Serialize, ToSchema)]
pub struct Review {
    #[serde(flatten)]
    pub summary: ReviewSummary,
    /// All lines, on any page.
    #[schema(examples(1))]
    pub total: i64,
    pub items: Vec<ReviewItem>,
}

#[derive(Serialize, ToSchema)]
pub struct ReviewList {
    /// Newest first.
    pub reviews: Vec<ReviewSummary>,
    /// Null while reviews are turned off.
    pub next_due_at: Option<Timestamp>,
}

fn select(actor: &Actor) -> Statement {
    sql("SELECT ").push(ReviewSummary::columns()).push(" FROM reviews WHERE tenant_id = $1").bind(&actor.tenant.id)
}

async fn find(conn: &mut Conn, actor: &Actor, id: ReviewId) -> Result<ReviewSummary> {
    select(actor).push(" AND id = ").push_bind(id).optional(conn).await?.ok_or_else(|| Error::not_found("review"))
}

/// Begins a change to a review that is still open.
async fn begin<'a>(app: &'a App, actor: &Actor, id: ReviewId) -> Result<(Change<'a>, Actor, ReviewSummary)> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamReview).await?;
    let review = find_open(&mut change, &actor, id).await?;
    Ok((change, actor, review))
}

async fn find_open(conn: &mut Conn, actor: &Actor, id: ReviewId) -> Result<ReviewSummary> {
    let review = find(conn, actor, id).await?;
    let message = match (review.completed_at, review.members_left) {
        (None, None) => return Ok(review),
        (None, Some(_)) => "This review is being completed, and can no longer change.",
        (Some(_), _) => "This review is completed and never changes. Open a new one.",
    };
    Err(Error::conflict(Code::ReviewCompleted, message))
}

pub async fn list(app: &App, actor: &Actor) -> Result<ReviewList> {
    actor.require(Permission::TeamReview)?;
    let conn = &mut app.db.reader();
    Ok(ReviewList {
        reviews: select(actor).push(" ORDER BY id DESC").all(conn).await?,
        next_due_at: tenants::load(conn, &actor.tenant.id).await?.review_due_at,
    })
}

pub async fn summary(app: &App, actor: &Actor, id: ReviewId) -> Result<ReviewSummary> {
    actor.require(Permission::TeamReview)?;
    find(&mut app.db.reader(), actor, id).await
}

/// An open review shows the members as they are now, and a completed one as they were.
pub async fn get(
    app: &App,
    actor: &Actor,
    id: ReviewId,
    window: Option<Window>,
) -> Result<Streamed<Review, ReviewItem>> {
    let summary = summary(app, actor, id).await?;
    let total = summary.size(&mut app.db.reader()).await?;
    let (first, items) = match window.or(Some(Window::BATCH).filter(|batch| total <= batch.limit)) {
        Some(window) => (summary.items(app, actor, MemberId(0), window).await?, None),
        None => (Vec::new(), Some(summary.clone().batches(app, actor))),
    };
    Ok(Streamed { head: Review { summary, total, items: first }, items })
}

pub async fn open(app: &App, actor: &Actor) -> Result<ReviewId> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamReview).await?;
    if let Some(open) = select(&actor).push(" AND completed_at IS NULL").optional::<ReviewSummary>(&mut change).await? {
        return Err(Error::conflict(
            Code::ReviewOpen,
            format!("Review {} is still open. Complete or discard it first.", open.id),
        ));
    }
    let insert = sql("INSERT INTO reviews (tenant_id, last_member_id, opened_by_id, opened_by_name, opened_at)
         VALUES ($1, (SELECT MAX(id) FROM members WHERE tenant_id = $1), $2, $3, $4) RETURNING id");
    let id = insert
        .bind(&actor.tenant.id)
        .bind(actor.user.id)
        .bind(&actor.user.name)
        .bind(change.now)
        .one(&mut change)
        .await?;
    note_whether_open(&mut change, true).await?;
    change.record(Event::new(Action::ReviewOpened).with(Detail::ReviewId, id))?;
    change.commit().await.map(|()| id)
}

async fn note_whether_open(change: &mut Change<'_>, is_open: bool) -> Result<()> {
    sql("UPDATE tenants SET has_open_review = $2 WHERE id = $1")
        .bind(&change.tenant.id)
        .bind(is_open)
        .run(change)
        .await
        .map(drop)
}

/// Drops an open review and its decisions, applying none.
pub async fn discard(app: &App, actor: &Actor, id: ReviewId) -> Result<()> {
    let (mut change, actor, _) = begin(app, actor, id).await?;
    // The Owner may undo any decision.
    let mut next = (actor.role.id != RoleId::OWNER).then_some(MemberId(0));
    while let Some(after) = next.take() {
        for line in items::decided_against(app, &mut change, (&actor.tenant.id, id), &actor.authority, after).await? {
            line.check_may_undo(&mut change, &actor).await?;
            next = Some(line.member.id);
        }
    }
    sql("DELETE FROM reviews WHERE id = $1").bind(id).run(&mut change).await?;
    note_whether_open(&mut change, false).await?;
    change.record(Event::new(Action::ReviewDiscarded).with(Detail::ReviewId, id))?;
    change.commit().await
}
