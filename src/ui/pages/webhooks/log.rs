//! One webhook, and its latest deliveries.

use super::state_badge;
use crate::{
    model::{DeliveryId, WebhookId, webhook::DeliveryStatus},
    service::webhooks::{
        self, WebhookStatus,
        deliveries::{self, WebhookDelivery},
    },
    ui::pages::{activity::action_label, prelude::*},
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, id) = (inside.app(), &inside.actor, WebhookId(inside.path_id()?));
    let (hook, log) = (webhooks::get(app, actor, id).await?, deliveries::list(app, actor, id).await?);
    let form = |action| inside.form(action).with("id", id);
    let open_dialog = match inside.place.dialog() {
        "secret" => {
            let usage = "Your receiver checks each delivery’s signature with it, using any Standard Webhooks library.";
            reveal(&inside, "Your signing secret", usage, dismiss(&inside, "Done"))
        }
        "delete" => {
            let body = view! { <p>"Nothing more is sent to "<b>{hook.url.clone()}</b>", and its log is deleted."</p> };
            Some(form(DeleteWebhook::PATH).warning("Delete this webhook?", body, "Delete webhook"))
        }
        _ => None,
    };
    let paused = (hook.status == WebhookStatus::Paused).then(|| {
        let text = view! {
            <p>
                {name(&hook.created_by.name)}
                " may no longer manage webhooks or see activity. Adopt this one, and it resumes with what it missed."
            </p>
            <div class="actions">{form(AdoptWebhook::PATH).button("button", "Adopt")}</div>
        };
        notice(Tone::Caution, text)
    });
    let events: Vec<_> = hook.events.iter().copied().map(action_label).collect();
    let details = [
        ("Status", state_badge(hook.status)),
        ("Events", if events.is_empty() { "All".to_owned() } else { events.join(", ") }.into_any()),
        (
            "Added",
            view! { {time(hook.created_at, inside.now)}<small>"by "{name(&hook.created_by.name)}</small> }.into_any(),
        ),
    ];
    let list = if log.is_empty() {
        empty(Icon::Bolt, "No deliveries yet", "Send a test, or wait for the next change in the team.", ())
    } else {
        table(
            "Deliveries",
            columns(["Event", "Result", "Attempts", "Last attempt", ""]),
            log.iter().map(|line| row(&inside, id, line)).collect(),
        )
    };
    let actions = view! {
        <a class="button" href=inside.place.here.clone()>"Refresh"</a>
        <a class="button destructive" href=inside.place.opening("delete")>"Delete"</a>
        {form(TestWebhook::PATH).button("button primary", "Send a test")}
    };
    let header = page_header("Webhook", hook.url.clone(), actions);
    Ok(Page::new(
        "Webhook",
        (back_link(inside.url("/webhooks"), "Webhooks"), header, paused, facts(details), list, open_dialog),
    ))
}

fn row(inside: &Inside, webhook: WebhookId, delivery: &WebhookDelivery) -> AnyView {
    let result = match delivery.status {
        DeliveryStatus::Queued if delivery.attempts > 0 => badge(Tone::Caution, "Retrying"),
        DeliveryStatus::Queued => badge(Tone::Neutral, "Queued"),
        DeliveryStatus::Delivered => badge(Tone::Good, "Delivered"),
        DeliveryStatus::Failed => badge(Tone::Danger, "Failed"),
    };
    let answer = delivery.error.clone().or_else(|| delivery.response_status.map(|status| format!("Status {status}")));
    view! {
        <tr id=format!("delivery-{}", delivery.id)>
            <th scope="row">{delivery.event.clone()}<small><code>{delivery.message_id.clone()}</code></small></th>
            <td data-label="Result">{result}{answer.map(|answer| view! { <small>{answer}</small> })}</td>
            <td data-label="Attempts" class="muted">{delivery.attempts}</td>
            <td data-label="Last attempt" class="muted">{time_or(delivery.attempted_at, inside.now, "None yet")}</td>
            <td class="row-actions">
                {inside.form(Redeliver::PATH)
                    .with("id", webhook)
                    .with("delivery_id", delivery.id)
                    .button("button", "Redeliver")}
            </td>
        </tr>
    }
    .into_any()
}

#[server(prefix = "/actions", endpoint = "test-webhook")]
async fn test_webhook(tenant: String, id: WebhookId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    deliveries::send_test(&app, &actor, id).await?;
    Ok(Outcome::saying("A test is on its way."))
}

#[server(prefix = "/actions", endpoint = "redeliver")]
async fn redeliver(tenant: String, id: WebhookId, delivery_id: DeliveryId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    deliveries::redeliver(&app, &actor, id, delivery_id).await?;
    Ok(Outcome::saying("It is on its way again."))
}

#[server(prefix = "/actions", endpoint = "adopt-webhook")]
async fn adopt_webhook(tenant: String, id: WebhookId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    webhooks::adopt(&app, &actor, id).await?;
    Ok(Outcome::saying("The webhook is yours now, and active."))
}

#[server(prefix = "/actions", endpoint = "delete-webhook")]
async fn delete_webhook(tenant: String, id: WebhookId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    webhooks::delete(&app, &actor, id).await?;
    Ok(Outcome::saying("The webhook is deleted.").then(format!("/t/{}/webhooks", actor.tenant.id)))
}
