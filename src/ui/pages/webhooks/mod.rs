pub mod list;
pub mod log;

use super::prelude::*;
use crate::service::webhooks::WebhookStatus;

fn state_badge(status: WebhookStatus) -> AnyView {
    match status {
        WebhookStatus::Active => badge(Tone::Good, "Active"),
        WebhookStatus::Paused => badge(Tone::Caution, "Paused"),
    }
}
