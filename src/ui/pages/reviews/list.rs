use crate::{service::reviews, ui::pages::prelude::*};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (list, now) = (reviews::list(inside.app(), &inside.actor).await?, inside.now);
    let url = |id| inside.url(format_args!("/reviews/{id}"));
    let action = match list.reviews.iter().find(|review| review.completed_at.is_none()) {
        Some(open) => view! { <a class="button primary" href=url(open.id)>"Continue the review"</a> }.into_any(),
        None => inside.form(OpenReview::PATH).button("button primary", "Start a review"),
    };
    let rows = list.reviews.iter().map(|review| {
        let state = if review.completed_at.is_some() { badge(Tone::Good, "Completed") } else { badge(Tone::Caution, "Open") };
        view! {
            <tr id=format!("review-{}", review.id)>
                <th scope="row"><a href=url(review.id)>{review.opened_at.format("Review of %-d %B %Y")}</a></th>
                <td data-label="Status">{state}</td>
                <td data-label="Started">{time(review.opened_at, now)}<small>"by "{name(&review.opened_by.name)}</small></td>
                <td data-label="Completed">
                    {time_or(review.completed_at, now, "Not yet")}
                    {review.completed_by.as_ref().map(|by| view! { <small>"by "{name(&by.name)}</small> })}
                </td>
            </tr>
        }
        .into_any()
    });
    let content = if list.reviews.is_empty() {
        let advice = "A review lists every member with a suggestion. You decide, and Muster applies it and keeps a record for auditors.";
        empty(Icon::Review, "No reviews yet", advice, ())
    } else {
        table("Access reviews", columns(["Review", "Status", "Started", "Completed"]), rows.collect())
    };
    let due = view! { {if list.next_due_at > now { "The next is due " } else { "One was due " }}{time(list.next_due_at, now)}"." };
    Ok(Page::new("Access reviews", (page_header("Access reviews", due, action), content)))
}

#[server(prefix = "/actions", endpoint = "open-review")]
async fn open_review(tenant: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let review = reviews::open(&app, &actor).await?;
    Ok(Outcome::default().then(format!("/t/{}/reviews/{}", actor.tenant.id, review.summary.id)))
}
