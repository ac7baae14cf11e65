//! Access reviews.

pub mod decide;
pub mod export;
mod items;
pub(super) mod reminders;

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Actor, App,
    change::{Change, Event},
    tenants,
};
use crate::{
    db::{Conn, Statement, from_row, sql},
    model::{Error, MemberId, Permission, Result, ReviewId, Timestamp, UserRef, activity::Action, review::ReviewItem},
};

#[derive(Serialize, ToSchema)]
pub struct ReviewSummary {
    pub id: ReviewId,
    pub opened_by: UserRef,
    pub opened_at: Timestamp,
    pub completed_by: Option<UserRef>,
    /// Null while the review is open.
    pub completed_at: Option<Timestamp>,
    /// The hash of the activity entry that records the completion.
    pub log_head: Option<String>,
    /// A review covers those who were members when it opened.
    #[serde(skip)]
    last_member_id: MemberId,
}
from_row!(ReviewSummary { id, opened_by, opened_at, completed_by, completed_at, log_head, last_member_id });

#[derive(Serialize, ToSchema)]
pub struct Review {
    #[serde(flatten)]
    pub summary: ReviewSummary,
    pub items: Vec<ReviewItem>,
}

#[derive(Serialize, ToSchema)]
pub struct ReviewList {
    /// Newest first.
    pub reviews: Vec<ReviewSummary>,
    pub next_due_at: Timestamp,
}

fn select(actor: &Actor) -> Statement {
    sql("SELECT id, opened_by_id, opened_by_name, opened_at, completed_by_id, completed_by_name, completed_at, log_head, last_member_id FROM reviews WHERE tenant_id = $1")
        .bind(&actor.tenant.id)
}

async fn find(conn: &mut Conn, actor: &Actor, id: ReviewId) -> Result<ReviewSummary> {
    select(actor).push(" AND id = ").push_bind(id).optional(conn).await?.ok_or_else(|| Error::not_found("review"))
}

/// Begins a change to a review that is still open.
async fn begin<'a>(app: &'a App, actor: &Actor, id: ReviewId) -> Result<(Change<'a>, Actor, ReviewSummary)> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamReview).await?;
    let review = find(&mut change, &actor, id).await?;
    if review.completed_at.is_some() {
        return Err(Error::conflict("review_completed", "This review is completed and never changes. Open a new one."));
    }
    Ok((change, actor, review))
}

pub async fn list(app: &App, actor: &Actor) -> Result<ReviewList> {
    actor.require(Permission::TeamReview)?;
    let conn = &mut app.db.reader();
    Ok(ReviewList {
        reviews: select(actor).push(" ORDER BY id DESC").all(conn).await?,
        next_due_at: tenants::load(conn, &actor.tenant.id).await?.review_due_at,
    })
}

/// An open review shows the members as they are now, and a completed one as they were.
pub async fn get(app: &App, actor: &Actor, id: ReviewId) -> Result<Review> {
    actor.require(Permission::TeamReview)?;
    let conn = &mut app.db.reader();
    let summary = find(conn, actor, id).await?;
    let items = if summary.completed_at.is_some() {
        serde_json::from_str(&sql("SELECT record FROM reviews WHERE id = $1").bind(id).one::<String>(conn).await?)?
    } else {
        items::load(app, conn, actor, &summary, None).await?.into_iter().map(|line| line.item).collect()
    };
    Ok(Review { summary, items })
}

pub async fn open(app: &App, actor: &Actor) -> Result<Review> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamReview).await?;
    if let Some(open) = select(&actor).push(" AND completed_at IS NULL").optional::<ReviewSummary>(&mut change).await? {
        return Err(Error::conflict(
            "review_open",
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
    change.record(Event::new(Action::ReviewOpened).with("review_id", id))?;
    change.commit().await?;
    get(app, &actor, id).await
}

/// Drops an open review and its decisions, applying none.
pub async fn discard(app: &App, actor: &Actor, id: ReviewId) -> Result<()> {
    let (mut change, actor, review) = begin(app, actor, id).await?;
    for line in items::load(app, &mut change, &actor, &review, None).await? {
        line.check_may_undo(&mut change, &actor).await?;
    }
    sql("DELETE FROM reviews WHERE id = $1").bind(id).run(&mut change).await?;
    change.record(Event::new(Action::ReviewDiscarded).with("review_id", id))?;
    change.commit().await
}
