pub mod list;
pub mod log;

use super::prelude::*;
use crate::{model::Timestamp, service::webhooks::WebhookStatus};

#[component]
fn StateBadge(status: WebhookStatus) -> impl IntoView {
    let (tone, text) = match status {
        WebhookStatus::Active => (Tone::Good, "Active"),
        WebhookStatus::Paused => (Tone::Caution, "Paused"),
        WebhookStatus::Disabled => (Tone::Danger, "Disabled"),
    };
    view! { <Badge tone text /> }
}

/// Where one keeper's webhook forms go. An organization and the operator have the same pages.
pub struct Forms {
    pub create: &'static str,
    pub test: &'static str,
    pub redeliver: &'static str,
    pub enable: &'static str,
    pub rotate: &'static str,
    pub delete: &'static str,
}

const FORMS: Forms = Forms {
    create: list::CreateWebhook::PATH,
    test: log::TestWebhook::PATH,
    redeliver: log::Redeliver::PATH,
    enable: log::EnableWebhook::PATH,
    rotate: log::RotateWebhookSecret::PATH,
    delete: log::DeleteWebhook::PATH,
};

/// A command has no name.
#[component]
fn Added(at: Timestamp, by: String) -> impl IntoView {
    view! { <Time at />{(!by.is_empty()).then(|| view! { <By name=by /> })} }
}
