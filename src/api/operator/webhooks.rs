use axum::extract::State;
use utoipa_axum::routes;

use crate::{
    api::{
        Answer, Created, Message, Routes, answer, created,
        extract::{Id, Json, Query},
        say,
        webhooks::{CreatedWebhook, Deliveries, OneDelivery, OneWebhook, Webhooks},
    },
    model::{DeliveryId, WebhookId},
    service::{
        App, Operator,
        webhooks::{
            lifecycle::Rotation,
            operator::{self as webhooks, NewOperatorWebhook},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_operator_webhooks, create_operator_webhook))
        .routes(routes!(get_operator_webhook, delete_operator_webhook))
        .routes(routes!(enable_operator_webhook))
        .routes(routes!(rotate_operator_webhook_secret))
        .routes(routes!(test_operator_webhook))
        .routes(routes!(list_operator_deliveries))
        .routes(routes!(redeliver_to_operator))
}

/// List the operator's webhooks
#[utoipa::path(get, path = "/operator/webhooks", responses((status = 200, description = "The webhooks", body = Webhooks)))]
async fn list_operator_webhooks(State(app): State<App>, operator: Operator) -> Answer<Webhooks> {
    answer(Webhooks { webhooks: webhooks::list(&app, &operator).await? })
}

/// Create a webhook for all organizations
///
/// It gets every organization's activity entries from now on, and the events of accounts.
#[utoipa::path(post, path = "/operator/webhooks", responses((status = 201, description = "Created", body = CreatedWebhook)))]
async fn create_operator_webhook(
    State(app): State<App>,
    operator: Operator,
    Json(form): Json<NewOperatorWebhook>,
) -> Created<CreatedWebhook> {
    let (webhook, secret) = webhooks::create(&app, &operator, &form).await?;
    created(CreatedWebhook { webhook, secret })
}

/// Get an operator's webhook
#[utoipa::path(get, path = "/operator/webhooks/{id}", responses((status = 200, description = "The webhook", body = OneWebhook)))]
async fn get_operator_webhook(State(app): State<App>, operator: Operator, Id(id): Id<WebhookId>) -> Answer<OneWebhook> {
    answer(OneWebhook { webhook: webhooks::get(&app, &operator, id).await? })
}

/// Delete an operator's webhook
///
/// Drops what it has not yet delivered.
#[utoipa::path(delete, path = "/operator/webhooks/{id}", responses((status = 200, description = "Deleted", body = Message)))]
async fn delete_operator_webhook(State(app): State<App>, operator: Operator, Id(id): Id<WebhookId>) -> Answer<Message> {
    webhooks::delete(&app, &operator, id).await?;
    say("Webhook deleted successfully")
}

/// Enable an operator's webhook
///
/// Resumes one that is disabled or waiting, with what it missed.
#[utoipa::path(post, path = "/operator/webhooks/{id}/enable", responses((status = 200, description = "Enabled", body = OneWebhook)))]
async fn enable_operator_webhook(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<WebhookId>,
) -> Answer<OneWebhook> {
    answer(OneWebhook { webhook: webhooks::enable(&app, &operator, id).await? })
}

/// Rotate the secret of an operator's webhook
///
/// During the overlap, each delivery carries a signature for both secrets.
#[utoipa::path(post, path = "/operator/webhooks/{id}/rotate-secret", params(Rotation), responses((status = 200, description = "Rotated", body = CreatedWebhook)))]
async fn rotate_operator_webhook_secret(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<WebhookId>,
    Query(rotation): Query<Rotation>,
) -> Answer<CreatedWebhook> {
    let (webhook, secret) = webhooks::rotate_secret(&app, &operator, id, &rotation).await?;
    answer(CreatedWebhook { webhook, secret })
}

/// Send an operator's webhook a test event
#[utoipa::path(post, path = "/operator/webhooks/{id}/test", responses((status = 200, description = "Queued", body = OneDelivery)))]
async fn test_operator_webhook(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<WebhookId>,
) -> Answer<OneDelivery> {
    answer(OneDelivery { delivery: webhooks::send(&app, &operator, id, None).await? })
}

/// List the deliveries of an operator's webhook
///
/// The latest hundred, newest first.
#[utoipa::path(get, path = "/operator/webhooks/{id}/deliveries", responses((status = 200, description = "The deliveries", body = Deliveries)))]
async fn list_operator_deliveries(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<WebhookId>,
) -> Answer<Deliveries> {
    answer(Deliveries { deliveries: webhooks::deliveries(&app, &operator, id).await? })
}

/// Deliver to an operator's webhook again
///
/// The message keeps its `webhook-id`.
#[utoipa::path(post, path = "/operator/webhooks/{id}/deliveries/{delivery_id}/redeliver", responses((status = 200, description = "Queued", body = OneDelivery)))]
async fn redeliver_to_operator(
    State(app): State<App>,
    operator: Operator,
    Id((id, delivery)): Id<(WebhookId, DeliveryId)>,
) -> Answer<OneDelivery> {
    answer(OneDelivery { delivery: webhooks::send(&app, &operator, id, Some(delivery)).await? })
}
