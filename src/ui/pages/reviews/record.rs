//! A completed review, whole and with exact times, so that it can be printed for an auditor.

use super::{in_words, reasons, standing};
use crate::{
    model::{ReviewId, Timestamp, review::ReviewItem},
    service::reviews::{self, Review},
    ui::{islands::PrintButton, pages::prelude::*},
};

pub fn page(inside: &Inside, Review { summary, items }: &Review, completed_at: Timestamp) -> Page {
    let by = |moment: Timestamp, who: &str| view! { {moment.in_words()}<small>"by "{name(who)}</small> }.into_any();
    let exempt = items.iter().filter(|item| item.decision.is_none()).count();
    let details = [
        ("Started", by(summary.opened_at, &summary.opened_by.name)),
        ("Completed", by(completed_at, summary.completed_by.as_ref().map_or("", |by| &by.name))),
        ("Members", view! { {items.len()}<small>{exempt}" exempt"</small> }.into_any()),
    ];
    let actions =
        view! { <PrintButton />{button_link(format!("{}/export", inside.place.path), Icon::Download, "Export CSV")} };
    let title = summary.opened_at.format("Access review of %-d %B %Y");
    let body = view! {
        {back_link(inside.url("/reviews"), "Access reviews")}
        {page_header(&title, name(&inside.actor.tenant.name), actions)}
        {facts(details)}
        {table("Reviewed members", columns(["Member", "Access", "Last active", "Concerns", "Decision"]), items.iter().map(row).collect())}
        <p class="muted">"The activity log’s head at completion: "<code>{summary.log_head.clone()}</code></p>
    };
    Page::new(title, body)
}

fn row(item: &ReviewItem) -> AnyView {
    let decision = match item.decision {
        Some(decision) => view! {
            <b>{in_words(decision, item.new_role.as_ref())}</b>
            {item.decided_by.as_ref().map(|by| view! { <small>"by "{name(&by.name)}</small> })}
            {item.note.as_deref().map(|note| view! { <small>{name(note)}</small> })}
        }
        .into_any(),
        None => {
            view! { "Exempt"<small>{item.exempt.map(crate::model::review::Exemption::explanation)}</small> }.into_any()
        }
    };
    view! {
        <tr>
            {standing(item, |moment| moment.format("%-d %b %Y").into_any())}
            <td data-label="Concerns">{item.reasons.is_empty().then_some("None")}{reasons(item)}</td>
            <td data-label="Decision">{decision}</td>
        </tr>
    }
    .into_any()
}

pub async fn export(inside: Arc<Inside>) -> Result<Page> {
    reviews::export::csv(inside.app(), &inside.actor, ReviewId(inside.path_id()?)).await.map(Page::Download)
}
