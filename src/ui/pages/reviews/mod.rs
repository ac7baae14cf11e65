//! Access reviews: the list, an open one's worksheet, and a completed one's record.

mod decision;
pub mod list;
pub mod record;
mod worksheet;

use super::prelude::*;
use crate::{
    model::{
        ReviewId, Timestamp,
        review::{Decision, ReviewItem},
        text::listed,
    },
    service::reviews,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let review = reviews::get(inside.app(), &inside.actor, ReviewId(inside.path_id()?)).await?;
    match review.summary.completed_at {
        Some(completed_at) => Ok(record::page(&inside, &review, completed_at)),
        None => worksheet::page(&inside, &review).await,
    }
}

fn decision_label(decision: Decision) -> &'static str {
    match decision {
        Decision::Keep => "Keep",
        Decision::ChangeRole => "Change role",
        Decision::Suspend => "Suspend",
        Decision::Remove => "Remove",
    }
}

fn in_words(decision: Decision, role: Option<&crate::model::RoleRef>) -> String {
    match role.filter(|_| decision == Decision::ChangeRole) {
        Some(role) => format!("Change to {}", isolated(&role_title(&role.name))),
        None => decision_label(decision).to_owned(),
    }
}

/// The cells that say who a line is about and what they hold.
fn standing(item: &ReviewItem, last_active: impl Fn(Timestamp) -> AnyView) -> AnyView {
    let sensitive = &item.sensitive_permissions;
    let keys: Vec<_> = item.api_keys.iter().map(|key| isolated(key)).collect();
    let suspended = (item.status == crate::model::member::MemberStatus::Suspended).then(|| status_badge(item.status));
    view! {
        <th scope="row">{person(item.user.id.0, &item.user.name, &item.user.email)}</th>
        <td data-label="Access">
            {name(&role_title(&item.role.name))}" "{suspended}
            {(!sensitive.is_empty()).then(|| view! {
                <details>
                    <summary>{sensitive.len()}" sensitive"<span class="sr-only">" permissions"</span></summary>
                    <small>{sensitive.join(", ")}</small>
                </details>
            })}
            {(!keys.is_empty()).then(|| view! { <small>"Keys: "{listed(&keys, keys.len())}</small> })}
        </td>
        <td data-label="Last active">
            {item.last_active_at.map_or_else(|| "Never".into_any(), last_active)}
            <small class="whitespace-nowrap">{if item.two_factor_enabled { "Second factor on" } else { "No second factor" }}</small>
        </td>
    }
    .into_any()
}

fn reasons(item: &ReviewItem) -> AnyView {
    item.reasons.iter().map(|reason| view! { <small>{reason.clone()}</small> }).collect_view().into_any()
}
