//! Deciding one line of a review.

use leptos::ev::KeyboardEvent;
use web_sys::{Element, HtmlElement};

use super::{decision_label, held_in_words, in_words, sheet::Sheet};
#[cfg(feature = "ssr")]
use crate::service::reviews::decide::{self, Verdict};
use crate::{
    model::{
        AssignmentId, MemberId, ReviewId, RoleId,
        review::{Decision, ReviewItem, ReviewedAssignment},
    },
    ui::{browser::dom, prelude::*},
};

#[component]
pub fn Controls(review: ReviewId, item: Memo<ReviewItem>, on_decide: Callback<Decide>) -> impl IntoView {
    let id = item.read_untracked().member_id;
    let is_chosen = move |decision| item.read().decision == Some(decision);
    let button = move |decision: Decision, key: &'static str| {
        view! {
            <button
                name="decision"
                value=decision.as_str()
                aria-pressed=move || is_chosen(decision).to_string()
                aria-keyshortcuts=key
            >
                {decision_label(decision)}
            </button>
        }
    };
    let summary = move || {
        let ReviewItem { decision, new_role, note, .. } = item.get();
        let change = decision.filter(|decision| *decision == Decision::ChangeRole);
        view! {
            {change.map(|decision| format!("{}. ", in_words(decision, new_role.as_ref())))}
            {note.map(|note| view! { <Name text=note />" " })}
        }
    };
    view! {
        <ButtonForm action=Target::handled(on_decide)>
            <div
                class="segments"
                role="group"
                aria-label=move || format!("Decision for {}", isolated(&item.read().user.name))
            >
                {button(Decision::Keep, "K")}
                <DialogLink
                    dialog="role"
                    id=id.0
                    shortcut="C"
                    is_current=Signal::derive(move || is_chosen(Decision::ChangeRole))
                >
                    "Change role"
                </DialogLink>
                {button(Decision::Suspend, "S")}
                {button(Decision::Remove, "R")}
            </div>
            <Hidden name="id" value=review />
            <Hidden name="member_id" value=id />
            {move || item.get().note.map(|value| view! { <Hidden name="note" value /> })}
        </ButtonForm>
        <Show when=move || item.read().role_assignments.iter().any(|held| held.group.is_none())>
            <small><DialogLink dialog="assigned" id=id.0>"Remove assigned roles"</DialogLink></small>
        </Show>
        <Show when=move || item.read().decision.is_some()>
            <small>
                {summary}
                <DialogLink dialog="note" id=id.0 shortcut="N">
                    {move || if item.read().note.is_some() { "Edit note" } else { "Add a note" }}
                </DialogLink>
            </small>
        </Show>
    }
    .into_any()
}

/// The line that the URL's dialog is about, or why there is none.
pub fn wanted(place: &Place, find: impl FnOnce(MemberId) -> Option<ReviewItem>) -> Result<Option<ReviewItem>> {
    if !matches!(place.dialog(), "role" | "note" | "assigned") {
        return Ok(None);
    }
    place.dialog_id().map(MemberId).and_then(find).map(Some).ok_or_else(|| Error::not_found("member"))
}

#[component]
pub fn LineDialog(sheet: Sheet, item: ReviewItem, is_note: bool) -> impl IntoView {
    let (who, kept) = (isolated(&item.user.name), item.decision.filter(|_| is_note));
    let (title, confirm) = match kept {
        Some(_) => (format!("Note on {who}"), "Save"),
        None => (format!("Change the role of {who}"), "Record decision"),
    };
    let start = item.new_role.as_ref().or(item.suggested_role.as_ref()).map(|role| role.id);
    let (present, permanent) = (item.role.id, item.fallback_role.as_ref().map(|role| role.id));
    let role = move || match kept {
        Some(_) => item.new_role.map(|role| view! { <Hidden name="role_id" value=role.id /> }).into_any(),
        None => view! { <RolePicker viewer=sheet.viewer by=Permission::TeamAssignRole present permanent start /> }
            .into_any(),
    };
    view! {
        <FormDialog action={Target::call::<Decide>()} title confirm>
            {role()}
            <Field
                name="note"
                label="Note"
                takes=Takes::Note
                optional=true
                autofocus=kept.is_some()
                value=item.note.unwrap_or_default()
                hint="It becomes part of the record."
            />
            <Hidden name="id" value=sheet.id />
            <Hidden name="member_id" value=item.member_id />
            <Hidden name="decision" value=kept.unwrap_or(Decision::ChangeRole).as_str() />
        </FormDialog>
    }
}

/// A line that has no decision yet gets Keep.
#[component]
pub fn EndingDialog(review: ReviewId, item: ReviewItem) -> impl IntoView {
    let choice = |held: &ReviewedAssignment| {
        view! { <label><input type="checkbox" name="ending[]" value=held.id.0 checked=held.ends />{held_in_words(held)}</label> }
    };
    let choices = item.role_assignments.iter().filter(|held| held.group.is_none()).map(choice).collect_any();
    let (title, hint) = (
        format!("Remove roles of {}", isolated(&item.user.name)),
        Some("They are removed when the review is completed."),
    );
    view! {
        <FormDialog action={Target::call::<Decide>()} title confirm="Record decision">
            <FieldGroup field=FieldState::new("end_role_assignment_ids") label="Roles to remove" hint>
                <div class="group-choices">{choices}</div>
            </FieldGroup>
            // So that the list is sent even if nothing is ticked.
            <Hidden name="ending[]" value=0 />
            <Hidden name="id" value=review />
            <Hidden name="member_id" value=item.member_id />
            <Hidden name="decision" value=item.decision.unwrap_or(Decision::Keep).as_str() />
            {item.new_role.map(|role| view! { <Hidden name="role_id" value=role.id /> })}
            {item.note.map(|value| view! { <Hidden name="note" value /> })}
        </FormDialog>
    }
}

/// The keys of a line. Gives `None` for any other.
pub fn press(event: &KeyboardEvent) -> Option<()> {
    let line: Element =
        dom::around(event, "tr").filter(|_| !event.ctrl_key() && !event.meta_key() && !event.alt_key())?;
    match event.key().as_str() {
        "ArrowDown" => step(&line, Element::next_element_sibling),
        "ArrowUp" => step(&line, Element::previous_element_sibling),
        letter if letter.len() == 1 && letter.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
            let control: HtmlElement = dom::within(&line, &format!("[aria-keyshortcuts='{letter}' i]"))?;
            control.click();
            if control.tag_name() == "BUTTON" {
                step(&line, Element::next_element_sibling);
            }
        }
        _ => return None,
    }
    event.prevent_default();
    Some(())
}

fn step(from: &Element, neighbour: fn(&Element) -> Option<Element>) {
    let mut lines = std::iter::successors(neighbour(from), neighbour);
    if let Some(control) = lines.find_map(|line| dom::within::<HtmlElement>(&line, "[aria-keyshortcuts]")) {
        let _ = control.focus();
    }
}

#[server(prefix = "/actions", endpoint = "decide", protocol = Tab)]
pub async fn decide(
    tenant: String,
    id: ReviewId,
    member_id: MemberId,
    decision: Decision,
    role_id: Option<RoleId>,
    note: Option<String>,
    #[server(default)] ending: Vec<AssignmentId>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let end_role_assignment_ids = (!ending.is_empty()).then(|| ending.into_iter().filter(|id| id.0 != 0).collect());
    decide::decide(&app, &actor, id, member_id, &Verdict { decision, role_id, end_role_assignment_ids, note }).await?;
    Ok(Outcome::default())
}
