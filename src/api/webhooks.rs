use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Answer, Created, Message, Routes, answer, created,
    extract::{Id, Json, Query},
    say,
};
use crate::{
    model::{DeliveryId, WebhookId},
    service::{
        Actor, App,
        webhooks::{
            self, NewWebhook, Webhook,
            deliveries::{self, WebhookDelivery},
            lifecycle::{self, Rotation},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_webhooks, create_webhook))
        .routes(routes!(get_webhook, delete_webhook))
        .routes(routes!(adopt_webhook))
        .routes(routes!(enable_webhook))
        .routes(routes!(rotate_webhook_secret))
        .routes(routes!(test_webhook))
        .routes(routes!(list_deliveries))
        .routes(routes!(redeliver))
}

#[derive(Serialize, ToSchema)]
pub struct Webhooks {
    pub webhooks: Vec<Webhook>,
}

#[derive(Serialize, ToSchema)]
pub struct OneWebhook {
    pub webhook: Webhook,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedWebhook {
    pub webhook: Webhook,
    /// For verifying signatures, as Standard Webhooks specifies. It is not shown again.
    #[schema(examples("whsec_MfKQ9r8G…"))]
    pub secret: String,
}

#[derive(Serialize, ToSchema)]
pub struct Deliveries {
    pub deliveries: Vec<WebhookDelivery>,
}

#[derive(Serialize, ToSchema)]
pub struct OneDelivery {
    pub delivery: WebhookDelivery,
}

/// List webhooks
///
/// Needs `webhooks.manage`.
#[utoipa::path(get, path = "/webhooks", responses((status = 200, description = "The webhooks", body = Webhooks)))]
async fn list_webhooks(State(app): State<App>, actor: Actor) -> Answer<Webhooks> {
    answer(Webhooks { webhooks: webhooks::list(&app, &actor).await? })
}

/// Create a webhook
///
/// Needs `webhooks.manage` and `activity.view`. It delivers only while the caller holds both.
#[utoipa::path(post, path = "/webhooks", responses((status = 201, description = "Created", body = CreatedWebhook)))]
async fn create_webhook(State(app): State<App>, actor: Actor, Json(form): Json<NewWebhook>) -> Created<CreatedWebhook> {
    let (webhook, secret) = webhooks::create(&app, &actor, &form).await?;
    created(CreatedWebhook { webhook, secret })
}

/// Get a webhook
///
/// Needs `webhooks.manage`.
#[utoipa::path(get, path = "/webhooks/{id}", responses((status = 200, description = "The webhook", body = OneWebhook)))]
async fn get_webhook(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<OneWebhook> {
    answer(OneWebhook { webhook: webhooks::get(&app, &actor, id).await? })
}

/// Delete a webhook
///
/// Needs `webhooks.manage`. Drops what it has not yet delivered.
#[utoipa::path(delete, path = "/webhooks/{id}", responses((status = 200, description = "Deleted", body = Message)))]
async fn delete_webhook(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<Message> {
    webhooks::delete(&app, &actor, id).await?;
    say("Webhook deleted successfully")
}

/// Take over a webhook
///
/// Needs `webhooks.manage` and `activity.view`. Makes the caller its creator, which resumes a paused one with what it missed.
#[utoipa::path(post, path = "/webhooks/{id}/adopt", responses((status = 200, description = "Adopted", body = OneWebhook)))]
async fn adopt_webhook(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<OneWebhook> {
    answer(OneWebhook { webhook: lifecycle::adopt(&app, &actor, id).await? })
}

/// Enable a webhook
///
/// Needs `webhooks.manage` and `activity.view`. Resumes one that is disabled or waiting, with what it missed.
#[utoipa::path(post, path = "/webhooks/{id}/enable", responses((status = 200, description = "Enabled", body = OneWebhook)))]
async fn enable_webhook(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<OneWebhook> {
    answer(OneWebhook { webhook: lifecycle::enable(&app, &actor, id).await? })
}

/// Rotate a webhook's secret
///
/// Needs `webhooks.manage` and `activity.view`. During the overlap, each delivery carries a signature for both secrets.
#[utoipa::path(post, path = "/webhooks/{id}/rotate-secret", params(Rotation), responses((status = 200, description = "Rotated", body = CreatedWebhook)))]
async fn rotate_webhook_secret(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<WebhookId>,
    Query(rotation): Query<Rotation>,
) -> Answer<CreatedWebhook> {
    let (webhook, secret) = lifecycle::rotate_secret(&app, &actor, id, &rotation).await?;
    answer(CreatedWebhook { webhook, secret })
}

/// Send a test event
///
/// Needs `webhooks.manage`.
#[utoipa::path(post, path = "/webhooks/{id}/test", responses((status = 200, description = "Queued", body = OneDelivery)))]
async fn test_webhook(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<OneDelivery> {
    answer(OneDelivery { delivery: deliveries::send_test(&app, &actor, id).await? })
}

/// List deliveries
///
/// Needs `webhooks.manage`. The latest hundred, newest first.
#[utoipa::path(get, path = "/webhooks/{id}/deliveries", responses((status = 200, description = "The deliveries", body = Deliveries)))]
async fn list_deliveries(State(app): State<App>, actor: Actor, Id(id): Id<WebhookId>) -> Answer<Deliveries> {
    answer(Deliveries { deliveries: deliveries::list(&app, &actor, id).await? })
}

/// Deliver again
///
/// Needs `webhooks.manage`. The message keeps its `webhook-id`.
#[utoipa::path(post, path = "/webhooks/{id}/deliveries/{delivery_id}/redeliver", responses((status = 200, description = "Queued", body = OneDelivery)))]
async fn redeliver(
    State(app): State<App>,
    actor: Actor,
    Id((id, delivery)): Id<(WebhookId, DeliveryId)>,
) -> Answer<OneDelivery> {
    answer(OneDelivery { delivery: deliveries::redeliver(&app, &actor, id, delivery).await? })
}
