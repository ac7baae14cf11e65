pub mod list;
pub mod log;

use super::prelude::*;
use crate::service::webhooks::WebhookStatus;

#[component]
fn StateBadge(status: WebhookStatus) -> impl IntoView {
    let (tone, text) = match status {
        WebhookStatus::Active => (Tone::Good, "Active"),
        WebhookStatus::Paused => (Tone::Caution, "Paused"),
        WebhookStatus::Disabled => (Tone::Danger, "Disabled"),
    };
    view! { <Badge tone text /> }
}
