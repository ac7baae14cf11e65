//! Works the webhooks' lanes.

use super::{SECRET, WebhookRow, WebhookStatus, select};
use crate::{
    db::sql,
    model::{
        DeliveryId, Error, Result, WebhookId,
        time::HOUR,
        webhook::{self, DeliveryStatus},
    },
    service::{
        App,
        members::deadlines,
        outbox::{self, Lane, Lease},
    },
};

/// With the backoff below, the last attempt comes about two days after the first.
const MOST_ATTEMPTS: i64 = 18;
const PAUSE_RECHECK: i64 = 60;

/// The webhooks that have a delivery due.
pub async fn due(app: &App) -> Result<Vec<WebhookId>> {
    let query = sql(
        "SELECT id FROM webhooks w WHERE EXISTS (SELECT 1 FROM outbox WHERE lane = 'webhook ' || w.id AND run_at <= $1) ORDER BY id",
    );
    query.bind(app.now()).all(&mut app.db.reader()).await
}

/// Tries a webhook's next due delivery, and tells whether there was one.
pub async fn deliver_next(app: &App, id: WebhookId) -> Result<bool> {
    let (conn, lane) = (&mut app.db.reader(), Lane::Webhook(id));
    let Some(row) = select().push(" WHERE id = $1").bind(id).optional::<WebhookRow>(conn).await? else {
        return Ok(false);
    };
    let Some((lease, jobs)) = Lease::claim::<DeliveryId>(app, lane, 1, "delivery_id").await? else { return Ok(false) };
    let (job, delivery) = jobs[0];
    // Checked after the claim, so that the entry that records a maker's removal is itself held back.
    deadlines::settle_if_due(app, &row.tenant_id).await?;
    if row.status(app, conn).await? == WebhookStatus::Paused {
        let (writer, later) = (&mut app.db.writer(), app.now() + PAUSE_RECHECK);
        lease.retry(&[job], later).run(writer).await?;
        return outbox::reschedule(writer, lane, later).await.map(|()| false);
    }
    let message = sql("SELECT message_id, body, attempts + 1 FROM webhook_deliveries WHERE id = $1")
        .bind(delivery)
        .optional::<(String, String, i64)>(conn)
        .await?;
    let Some((message_id, body, attempts)) = message else { return Ok(true) };
    let (secret, sent_at): (String, _) = (app.keys.open(SECRET, &row.sealed_secret)?, app.now());
    let signature = webhook::signature(&secret, &message_id, sent_at, &body)
        .ok_or_else(|| Error::internal(anyhow::anyhow!("a webhook's secret is malformed")))?;
    let answer =
        lease.kept_during(app, &[job], app.webhook_client.post(&row.url, &message_id, sent_at, &signature, body)).await;

    let error = match &answer {
        Ok(200..=299) => None,
        Ok(300..=399) => Some("The receiver answered with a redirect, which is not followed.".to_owned()),
        Ok(status) => Some(format!("The receiver answered {status}.")),
        Err(cause) => Some(cause.clone()),
    };
    let (status, release) = match error {
        None => (DeliveryStatus::Delivered, lease.finish(&[job])),
        // 410 is how a receiver says that it wants no retry.
        Some(_) if attempts >= MOST_ATTEMPTS || answer == Ok(410) => (DeliveryStatus::Failed, lease.finish(&[job])),
        Some(_) => (DeliveryStatus::Queued, lease.retry(&[job], app.now() + outbox::backoff(attempts, 5, 8 * HOUR))),
    };
    let mut tx = app.db.begin().await?;
    if release.run(&mut tx).await? == 1 {
        let update = sql(
            "UPDATE webhook_deliveries SET status = $2, attempts = $3, response_status = $4, error = $5, attempted_at = $6 WHERE id = $1",
        );
        update
            .bind(delivery)
            .bind(status)
            .bind(attempts)
            .bind(answer.ok().map(i64::from))
            .bind(error)
            .bind(sent_at)
            .run(&mut tx)
            .await?;
    }
    tx.commit().await.map(|()| true)
}
