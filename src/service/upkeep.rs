//! What time alone brings about. Each part is safe to run on any number of instances at once.

use super::{App, members::deadlines, reviews::reminders};
use crate::{
    db::sql,
    model::{Result, time::DAY},
};

/// A dead link can explain itself for this long.
const SPENT_LINKS_STAY: i64 = 90 * DAY;
const DELIVERIES_STAY: i64 = 30 * DAY;

/// Logs the end dates and temporary roles that ran out, and mails the warnings before them.
pub async fn tend_deadlines(app: &App) -> Result<()> {
    deadlines::tend(app).await
}

pub async fn remind_reviewers(app: &App) -> Result<()> {
    reminders::send_due(app).await
}

/// Deletes what has no more use. Delivered mail needs no pruning: its job is deleted on delivery.
pub async fn prune(app: &App) -> Result<()> {
    for (statement, age) in [
        ("DELETE FROM sessions WHERE expires_at <= $1", 0),
        ("DELETE FROM rate_limits WHERE expires_at <= $1", 0),
        ("DELETE FROM ownership_offers WHERE expires_at <= $1", 0),
        ("DELETE FROM account_links WHERE expires_at <= $1", SPENT_LINKS_STAY),
        ("DELETE FROM invitation_links WHERE replaced_at <= $1", SPENT_LINKS_STAY),
        ("DELETE FROM invitations WHERE expires_at <= $1", SPENT_LINKS_STAY),
        ("DELETE FROM webhook_deliveries WHERE created_at <= $1", DELIVERIES_STAY),
    ] {
        sql(statement).bind(app.now() - age).run(&mut app.db.writer()).await?;
    }
    Ok(())
}
