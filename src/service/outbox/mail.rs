//! Works the mail lanes.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use futures_util::future::join_all;

use super::{LETTER, Lane, Lease, backoff};
use crate::{
    db::{from_row, sql},
    mail::{Failure, Letter},
    model::{
        InvitationId, Result, Timestamp,
        invitation::Delivery,
        time::{DAY, MINUTE},
    },
    service::App,
};

const BATCH: i64 = 100;
/// Letters sent over one connection, which gives a full batch four.
const PER_CONNECTION: usize = 25;
/// With a slow server, outcomes are stored this often: they show sooner, and a crash repeats less mail.
const SETTLE_EVERY: Duration = Duration::from_secs(1);
const GIVE_UP_AFTER: i64 = 3 * DAY;

struct Queued {
    sealed: String,
    attempts: i64,
    created_at: Timestamp,
}
from_row!(Queued { sealed, attempts, created_at });

/// What became of a letter. Letters with the same outcome are settled together.
#[derive(PartialEq, Eq, Hash)]
struct Outcome {
    delivery: Delivery,
    error: Option<String>,
    retry_in: Option<i64>,
}

/// Sends one batch of the lane's due mail, and tells whether there was any.
pub async fn send_batch(app: &App, lane: Lane) -> Result<bool> {
    let Some((lease, jobs)) = Lease::claim::<Queued>(app, lane, BATCH, "letter, attempts, created_at").await? else {
        return Ok(false);
    };
    let ids: Vec<_> = jobs.iter().map(|(id, _)| *id).collect();
    let connections = jobs.chunks(PER_CONNECTION).map(|jobs| send_in_turn(app, &lease, jobs));
    lease.kept_during(app, &ids, join_all(connections)).await.into_iter().collect::<Result<()>>().map(|()| true)
}

async fn send_in_turn(app: &App, lease: &Lease, jobs: &[(i64, Queued)]) -> Result<()> {
    let mut session = app.mailer.session();
    let mut outcomes = HashMap::<Outcome, Vec<i64>>::new();
    let mut settled_at = Instant::now();
    for (id, job) in jobs {
        if settled_at.elapsed() >= SETTLE_EVERY {
            settle_all(app, lease, std::mem::take(&mut outcomes)).await?;
            settled_at = Instant::now();
        }
        // A cancellation since the claim has dropped the job.
        if sql("SELECT 1 FROM outbox WHERE id = $1").bind(id).optional::<i64>(&mut app.db.reader()).await?.is_none() {
            continue;
        }
        let message_id =
            format!("{}-{id}-{}", job.created_at.format("%Y%m%dT%H%M%SZ"), &app.keys.digest(&job.sealed)[..8]);
        let sent = match app.keys.open::<Letter>(LETTER, &job.sealed) {
            Ok(letter) => session.send(&letter, &message_id, job.created_at).await,
            Err(_) => Err(Failure::Final("The queued mail is damaged.".into())),
        };
        let outcome = match sent {
            Ok(delivery) => Outcome { delivery, error: None, retry_in: None },
            Err(failure) => {
                let is_final = matches!(failure, Failure::Final(_)) || app.now() - job.created_at >= GIVE_UP_AFTER;
                tracing::warn!(job = id, attempts = job.attempts, is_final, %failure, "mail was not delivered");
                let retry_in = (!is_final).then(|| backoff(job.attempts, 2, 5 * MINUTE));
                Outcome {
                    delivery: if is_final { Delivery::Failed } else { Delivery::Queued },
                    error: Some(failure.to_string()),
                    retry_in,
                }
            }
        };
        outcomes.entry(outcome).or_default().push(*id);
    }
    let settled = settle_all(app, lease, outcomes).await;
    session.close().await;
    settled
}

async fn settle_all(app: &App, lease: &Lease, outcomes: HashMap<Outcome, Vec<i64>>) -> Result<()> {
    let _pause = lease.pause_renewal().await;
    for (outcome, ids) in outcomes {
        settle(app, lease, &ids, &outcome).await?;
    }
    Ok(())
}

async fn settle(app: &App, lease: &Lease, ids: &[i64], outcome: &Outcome) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let release = outcome.retry_in.map_or_else(|| lease.finish(ids), |wait| lease.retry(ids, app.now() + wait));
    let invitations: Vec<Option<InvitationId>> = release.push(" RETURNING invitation_id").all(&mut tx).await?;
    if invitations.iter().any(Option::is_some) {
        let update = sql("UPDATE invitations SET delivery = $1, delivery_error = $2 WHERE id IN ")
            .bind(outcome.delivery)
            .bind(&outcome.error);
        update.push_list(invitations).run(&mut tx).await?;
    }
    tx.commit().await
}
