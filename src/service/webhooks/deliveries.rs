//! Queueing deliveries, and their log.

use serde::Serialize;
use utoipa::ToSchema;

use super::{WebhookRow, WebhookStatus, find};
use crate::{
    db::{Insert, from_row, sql, values},
    model::{
        DeliveryId, Error, Keyword, Permission, Result, Timestamp, WebhookId,
        activity::Entry,
        webhook::{self, DeliveryStatus},
    },
    service::{Actor, App, change::Change, keys::random_text, work::Work},
};

#[derive(Serialize, ToSchema)]
pub struct WebhookDelivery {
    pub id: DeliveryId,
    /// The `webhook-id` header. Retries and redeliveries keep it.
    #[schema(examples("msg_9f86d081884c7d65"))]
    pub message_id: String,
    #[schema(examples("role_assigned"))]
    pub event: String,
    pub status: DeliveryStatus,
    #[schema(examples(1))]
    pub attempts: i64,
    #[schema(examples(200))]
    pub response_status: Option<i64>,
    pub error: Option<String>,
    pub attempted_at: Option<Timestamp>,
    pub created_at: Timestamp,
}
from_row!(WebhookDelivery {
    id,
    message_id,
    event,
    status,
    attempts,
    response_status,
    error,
    attempted_at,
    created_at
});

const COLUMNS: &str = "id, message_id, event, status, attempts, response_status, error, attempted_at, created_at";

struct Message {
    id: String,
    event: String,
    body: String,
}
from_row!(Message { id, event, body });

async fn queue(work: &mut Work<'_>, webhook: WebhookId, messages: &[Message]) -> Result<Vec<DeliveryId>> {
    let rows: Vec<_> = messages
        .iter()
        .map(|message| values![webhook, message.id, message.event, message.body, DeliveryStatus::Queued, work.now])
        .collect();
    let head = sql("INSERT INTO webhook_deliveries (webhook_id, message_id, event, body, status, created_at)");
    let mut ids = Insert::new(head, rows, "RETURNING id").all(work).await?;
    ids.sort();
    for id in &ids {
        work.deliver(webhook, *id);
    }
    Ok(ids)
}

/// Queues the next few activity entries that a webhook wants, and tells whether the log had any.
///
/// The log is the webhook's queue until then, so a large change costs no more for a tenant's many webhooks.
pub(super) async fn queue_next(app: &App, row: &WebhookRow) -> Result<bool> {
    let query = sql("SELECT entry FROM activity WHERE tenant_id = $1 AND id > $2 ORDER BY id LIMIT 50");
    let lines: Vec<String> = query.bind(&row.tenant_id).bind(row.queued_through).all(&mut app.db.reader()).await?;
    let (mut messages, mut last) = (Vec::new(), None);
    for line in &lines {
        let entry: Entry = serde_json::from_str(line)?;
        let event = entry.action.as_str();
        last = Some(entry.id);
        messages.extend(row.wants(entry.action).then(|| Message {
            id: format!("msg_{}_{}", row.id, &entry.hash[..32]),
            event: event.into(),
            body: webhook::payload(event, entry.created_at, line),
        }));
    }
    let Some(last) = last else { return Ok(false) };
    let mut work = Work::begin(app).await?;
    let advance = sql("UPDATE webhooks SET queued_through = $3 WHERE id = $1 AND queued_through = $2");
    if advance.bind(row.id).bind(row.queued_through).bind(last).run(&mut work).await? == 1 {
        queue(&mut work, row.id, &messages).await?;
    }
    work.commit().await.map(|()| true)
}

/// The latest hundred, newest first.
pub async fn list(app: &App, actor: &Actor, id: WebhookId) -> Result<Vec<WebhookDelivery>> {
    actor.require(Permission::WebhooksManage)?;
    let conn = &mut app.db.reader();
    find(conn, actor, id).await?;
    sql("SELECT ")
        .push(COLUMNS)
        .push(" FROM webhook_deliveries WHERE webhook_id = $1 ORDER BY id DESC LIMIT 100")
        .bind(id)
        .all(conn)
        .await
}

pub async fn send_test(app: &App, actor: &Actor, id: WebhookId) -> Result<WebhookDelivery> {
    let change = begin_sending(app, actor, id).await?;
    let data = serde_json::json!({"tenant": actor.tenant.id, "webhook_id": id}).to_string();
    let message = Message {
        id: format!("msg_{}", random_text::<16>()),
        event: "test".into(),
        body: webhook::payload("test", change.now, &data),
    };
    send_one(change, id, message).await
}

/// Sends a delivery's message again, as a new line of the log.
pub async fn redeliver(app: &App, actor: &Actor, id: WebhookId, delivery: DeliveryId) -> Result<WebhookDelivery> {
    let mut change = begin_sending(app, actor, id).await?;
    let query = sql("SELECT message_id, event, body FROM webhook_deliveries WHERE webhook_id = $1 AND id = $2")
        .bind(id)
        .bind(delivery);
    let message = query.optional(&mut change).await?.ok_or_else(|| Error::not_found("delivery"))?;
    send_one(change, id, message).await
}

async fn begin_sending<'a>(app: &'a App, actor: &Actor, id: WebhookId) -> Result<Change<'a>> {
    let (mut change, actor) = Change::needing(app, actor, Permission::WebhooksManage).await?;
    match find(&mut change, &actor, id).await?.status(app, &mut change).await? {
        WebhookStatus::Active => Ok(change),
        WebhookStatus::Paused => Err(Error::conflict(
            "webhook_paused",
            "This webhook is paused, because its maker can no longer manage it. Adopt it first.",
        )),
        WebhookStatus::Disabled => {
            Err(Error::conflict("webhook_disabled", "This webhook is disabled. Enable it first."))
        }
    }
}

async fn send_one(mut change: Change<'_>, id: WebhookId, message: Message) -> Result<WebhookDelivery> {
    let ids = queue(&mut change, id, &[message]).await?;
    let delivery = sql("SELECT ")
        .push(COLUMNS)
        .push(" FROM webhook_deliveries WHERE id IN ")
        .push_list(ids)
        .one(&mut change)
        .await?;
    change.commit().await?;
    Ok(delivery)
}
