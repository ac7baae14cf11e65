//! Queueing deliveries, and their log.

use serde::Serialize;
use utoipa::ToSchema;

use super::{WebhookStatus, find, rows_of};
use crate::{
    db::{Insert, from_row, sql, values},
    model::{
        DeliveryId, Error, Keyword, Permission, Result, TenantId, Timestamp, WebhookId,
        activity::Entry,
        webhook::{self, DeliveryStatus},
    },
    service::{Actor, App, change::Change, keys::random_text, outbox::Job, work::Work},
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
        work.queue(Job::delivery(webhook, *id));
    }
    Ok(ids)
}

/// Queues new activity entries for each webhook that wants them.
pub(in crate::service) async fn announce(
    work: &mut Work<'_>,
    tenant: &TenantId,
    entries: &[(Entry, String)],
) -> Result<()> {
    for row in rows_of(work, tenant).await? {
        let is_wanted =
            |entry: &Entry| row.events.is_empty() || row.events.split(' ').any(|event| event == entry.action.as_str());
        let message = |(entry, line): &(Entry, String)| {
            let event = entry.action.as_str();
            Message {
                id: format!("msg_{}_{}", row.id, &entry.hash[..32]),
                event: event.into(),
                body: webhook::payload(event, entry.created_at, line),
            }
        };
        queue(work, row.id, &entries.iter().filter(|(entry, _)| is_wanted(entry)).map(message).collect::<Vec<_>>())
            .await?;
    }
    Ok(())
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
    if find(&mut change, &actor, id).await?.status(app, &mut change).await? == WebhookStatus::Paused {
        return Err(Error::conflict(
            "webhook_paused",
            "This webhook is paused, because its maker can no longer manage it. Adopt it first.",
        ));
    }
    Ok(change)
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
