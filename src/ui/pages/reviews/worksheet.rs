//! An open review.

use super::{decision, decision_label, in_words, reasons, standing};
use crate::{
    model::{
        Keyword, ReviewId,
        review::{Decision, ReviewItem},
        text::listed,
    },
    service::reviews::{self, Review, decide},
    ui::pages::prelude::*,
};

pub async fn page(inside: &Inside, review: &Review) -> Result<Page> {
    let (id, place, paging) = (review.summary.id, &inside.place, inside.place.query::<Paging>()?);
    let is_shown = |item: &&ReviewItem| match place.parameter("show") {
        Some("undecided") => item.awaits_decision(),
        Some("flagged") => !item.reasons.is_empty(),
        _ => true,
    };
    let shown: Vec<_> = review.items.iter().filter(is_shown).collect();
    if let Some(last_page) = paging.overshot(inside, shown.len()) {
        return Ok(Page::Redirect(last_page));
    }
    let waiting = review.items.iter().filter(|item| item.awaits_decision()).count();
    let decided = review.items.iter().filter(|item| item.decision.is_some()).count();
    let open_dialog = match place.dialog() {
        "complete" => Some(completion(inside, review, waiting)),
        "discard" => {
            let body = view! { <p>"Its decisions are dropped, and nobody’s access changes."</p> };
            Some(inside.form(DiscardReview::PATH).with("id", id).warning("Discard this review?", body, "Discard"))
        }
        _ => inside.tolerate(decision::open(inside, review).await)?,
    };
    let actions = view! {
        <a class="button" href=place.opening("discard")>"Discard"</a>
        {(waiting > 0).then(|| inside.form(TakeSuggestions::PATH).with("id", id).button("button", "Take all suggestions"))}
        <a class="button primary" href=place.opening("complete")>"Complete review"</a>
    };
    let controls = view! {
        {filter(inside, "show", "Lines", "All members", choices(&[("undecided", "Undecided"), ("flagged", "With a concern")]))}
        <p class="shortcuts with-script">
            "In a line: "<kbd>"K"</kbd>" keep "<kbd>"C"</kbd>" change role "<kbd>"S"</kbd>" suspend "<kbd>"R"</kbd>" remove "
            <kbd>"N"</kbd>" note "<kbd>"↑"</kbd><kbd>"↓"</kbd>" move"
        </p>
    };
    let rows = paging.of(&shown).map(|item| row(inside, id, item)).collect();
    let heads = columns(["Member", "Access", "Last active", "Suggestion", "Decision"]);
    let progress =
        format!("{decided} of {} decided. Nothing changes until you complete the review.", decided + waiting);
    let body = view! {
        {back_link(inside.url("/reviews"), "Access reviews")}
        {page_header("Access review", progress, actions)}
        {filters(inside, &[], controls)}
        {if shown.is_empty() { nothing_matches(inside) } else { table("Members under review", heads, rows) }}
        {paging.links(inside, shown.len())}
        {open_dialog}
    };
    Ok(Page::new("Access review", body))
}

fn row(inside: &Inside, review: ReviewId, item: &ReviewItem) -> AnyView {
    let tone = if item.suggestion == Decision::Keep { Tone::Neutral } else { Tone::Caution };
    let suggestion =
        item.exempt.is_none().then(|| badge(tone, in_words(item.suggestion, item.suggested_role.as_ref())));
    let decision = match item.exempt {
        Some(exemption) if item.decision.is_none() => {
            view! { {badge(Tone::Neutral, "Exempt")}<small>{exemption.explanation()}</small> }.into_any()
        }
        Some(_) => item.decision.map(|decided| badge(Tone::Good, in_words(decided, item.new_role.as_ref()))).into_any(),
        None => decision::controls(inside, review, item),
    };
    view! {
        <tr id=format!("line-{}", item.member_id) data-line>
            {standing(item, |moment| time(moment, inside.now))}
            <td data-label="Suggestion" class="wide">{suggestion}{reasons(item)}</td>
            <td data-label="Decision" class="wide">
                {decision}
                {item.handed_back.then(|| view! { <small class="field-error">"Changed since the decision. Take another look."</small> })}
            </td>
        </tr>
    }
    .into_any()
}

fn completion(inside: &Inside, review: &Review, waiting: usize) -> AnyView {
    if waiting > 0 {
        let body =
            view! { <p>"Still undecided: "{counted(waiting, "member")}". Decide each, or take the suggestions."</p> };
        let url = inside.place.changed(&[("show", "undecided"), ("page", "")]);
        return dialog(
            inside,
            "Not ready to complete",
            body,
            view! { <a class="button primary" href=url>"Show the undecided"</a> },
        );
    }
    let outcomes = Decision::ALL.iter().filter_map(|decision| {
        let chosen = review.items.iter().filter(|item| item.decision == Some(*decision));
        let names: Vec<_> = chosen.map(|item| isolated(&item.user.name)).collect();
        (!names.is_empty())
            .then(|| view! { <p><b>{decision_label(*decision)}": "</b>{listed(&names, names.len())}</p> })
    });
    let body = view! { <p>"All decisions take effect at once, and the record can no longer change."</p>{outcomes.collect_view()} };
    inside.form(CompleteReview::PATH).with("id", review.summary.id).dialog(
        "Complete the review?",
        body,
        "Apply and complete",
    )
}

#[server(prefix = "/actions", endpoint = "take-suggestions")]
async fn take_suggestions(tenant: String, id: ReviewId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(Outcome::saying(format!("Took {}.", counted(decide::take_suggestions(&app, &actor, id).await?, "suggestion"))))
}

#[server(prefix = "/actions", endpoint = "complete-review")]
async fn complete_review(tenant: String, id: ReviewId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    decide::complete(&app, &actor, id).await?;
    Ok(Outcome::saying("The review is complete, and its decisions hold.")
        .then(format!("/t/{}/reviews/{id}", actor.tenant.id)))
}

#[server(prefix = "/actions", endpoint = "discard-review")]
async fn discard_review(tenant: String, id: ReviewId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    reviews::discard(&app, &actor, id).await?;
    Ok(Outcome::saying("The review is discarded.").then(format!("/t/{}/reviews", actor.tenant.id)))
}
