//! Acting on the selected rows of the team table.

use crate::{
    model::{Keyword, MemberId, RoleBook, RoleId, text::listed},
    service::{
        bulk::{self, MemberAction, MemberBatch},
        members::list,
    },
    ui::{components::permissions::role_picker, pages::prelude::*},
};

/// The button, and what it did.
fn wording(action: MemberAction) -> (&'static str, &'static str) {
    match action {
        MemberAction::ChangeRole => ("Change role", "Changed the role of"),
        MemberAction::Suspend => ("Suspend", "Suspended"),
        MemberAction::Reactivate => ("Reactivate", "Reactivated"),
        MemberAction::Remove => ("Remove", "Removed"),
    }
}

pub fn bar(inside: &Inside) -> AnyView {
    let allowed = MemberAction::ALL.iter().filter(|action| inside.actor.holds(action.permission()));
    selection_bar(inside, allowed.map(|action| (action.as_str(), wording(*action).0)))
}

pub async fn open(inside: &Inside, roles: &RoleBook) -> Result<Option<AnyView>> {
    let Some(action) = MemberAction::parse(inside.place.dialog()) else { return Ok(None) };
    inside.actor.require(action.permission())?;
    let ids = bulk::distinct(&inside.place.dialog_ids().map(MemberId).collect::<Vec<_>>())?;
    let members = list::with_ids(inside.app(), &inside.actor, &ids).await?;
    let names: Vec<_> = members.iter().map(|member| isolated(&member.user.name)).collect();
    let (who, count) = (view! { <b>{listed(&names, names.len())}</b> }, counted(members.len(), "member"));
    let form = inside.form(ChangeMembers::PATH).with("operation", action.as_str()).with_each("ids[]", &ids);
    let label = wording(action).0;
    let title = format!("{label} {count}?");
    Ok(Some(match action {
        MemberAction::ChangeRole => {
            let picker = role_picker(inside, form.field("role_id", "Role"), roles, Permission::TeamAssignRole, None);
            form.dialog(&format!("Change the role of {count}"), view! { <p>{who}</p>{picker} }, label)
        }
        MemberAction::Suspend => {
            form.warning(&title, view! { <p>{who}" will lose access at once, until you reactivate them."</p> }, label)
        }
        MemberAction::Reactivate => {
            form.dialog(&title, view! { <p>{who}" will get access again. End dates are cleared."</p> }, label)
        }
        MemberAction::Remove => {
            let fate = " will lose access at once. Their API keys are revoked, their webhooks pause and their invitations stall.";
            form.warning(&title, view! { <p>{who}{fate}</p> }, label)
        }
    }))
}

#[server(prefix = "/actions", endpoint = "change-members")]
async fn change_members(
    tenant: String,
    operation: MemberAction,
    #[server(default)] ids: Vec<MemberId>,
    role_id: Option<RoleId>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let result = bulk::on_members(&app, &actor, &MemberBatch { action: operation, ids, role_id }).await?;
    Ok(batch_outcome(wording(operation).1, "member", result))
}
