//! Deciding one line of a review.

use super::{decision_label, in_words};
use crate::{
    model::{
        Keyword, MemberId, ReviewId, RoleId,
        review::{Decision, ReviewItem},
    },
    service::{
        reviews::{
            Review,
            decide::{self, Verdict},
        },
        roles,
    },
    ui::{components::permissions::role_picker, pages::prelude::*},
};

fn form_for<'a>(inside: &'a Inside, review: ReviewId, item: &ReviewItem) -> Form<'a> {
    inside.form(Decide::PATH).with("id", review).with("member_id", item.member_id)
}

pub fn controls(inside: &Inside, review: ReviewId, item: &ReviewItem) -> AnyView {
    let is_chosen = |decision| if item.decision == Some(decision) { "true" } else { "false" };
    let button = |decision: Decision, key: &'static str| {
        view! { <button name="decision" value=decision.as_str() aria-pressed=is_chosen(decision) aria-keyshortcuts=key>{decision_label(decision)}</button> }
    };
    let opening = |dialog| inside.place.opening_for(dialog, item.member_id);
    let buttons = view! {
        <div class="segments" role="group" aria-label=format!("Decision for {}", isolated(&item.user.name))>
            {button(Decision::Keep, "K")}
            <a href=opening("role") aria-current=is_chosen(Decision::ChangeRole) aria-keyshortcuts="C">"Change role"</a>
            {button(Decision::Suspend, "S")}
            {button(Decision::Remove, "R")}
        </div>
    };
    let note = item.decision.map(|decision| {
        view! {
            <small>
                {(decision == Decision::ChangeRole).then(|| format!("{}. ", in_words(decision, item.new_role.as_ref())))}
                {item.note.as_deref().map(|note| (name(note), " "))}
                <a href=opening("note") aria-keyshortcuts="N">{if item.note.is_some() { "Edit note" } else { "Add a note" }}</a>
            </small>
        }
    });
    (form_for(inside, review, item).with_each("note", &item.note).of_buttons(buttons), note).into_any()
}

pub async fn open(inside: &Inside, review: &Review) -> Result<Option<AnyView>> {
    let dialog = inside.place.dialog();
    if !matches!(dialog, "role" | "note") {
        return Ok(None);
    }
    let item = review
        .items
        .iter()
        .find(|item| item.member_id.0 == inside.place.dialog_id())
        .ok_or_else(|| Error::not_found("member"))?;
    let (form, who) = (form_for(inside, review.summary.id, item), isolated(&item.user.name));
    let note = |form: &Form<'_>| {
        form.field("note", "Note")
            .optional()
            .value(item.note.as_deref().unwrap_or_default())
            .hint("It becomes part of the record.")
    };
    if let Some(decision) = item.decision.filter(|_| dialog == "note") {
        let form =
            form.with("decision", decision.as_str()).with_each("role_id", item.new_role.as_ref().map(|role| role.id));
        return Ok(Some(form.dialog(&format!("Note on {who}"), note(&form).focused().text("off"), "Save")));
    }
    let (book, form) =
        (roles::choices(inside.app(), &inside.actor).await?, form.with("decision", Decision::ChangeRole.as_str()));
    let start = item.new_role.as_ref().or(item.suggested_role.as_ref()).unwrap_or(&item.role);
    let present = book.get(item.role.id).map(AsRef::as_ref);
    let picker =
        role_picker(inside, form.field("role_id", "Role").value(start.id), &book, Permission::TeamAssignRole, present);
    Ok(Some(form.dialog(&format!("Change the role of {who}"), (picker, note(&form).text("off")), "Record decision")))
}

#[server(prefix = "/actions", endpoint = "decide")]
async fn decide(
    tenant: String,
    id: ReviewId,
    member_id: MemberId,
    decision: Decision,
    role_id: Option<RoleId>,
    note: Option<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    decide::decide(&app, &actor, id, member_id, &Verdict { decision, role_id, note }).await?;
    Ok(Outcome::default())
}
