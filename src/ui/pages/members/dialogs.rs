//! The dialogs about one member.

use super::actions::{ChangeRole, ReactivateMember, RemoveMember, SetEndDate, SuspendMember};
use crate::{
    model::{MemberId, member::Member, rules::Verb},
    service::{
        members::{
            self,
            manage::{self, Dependents},
        },
        roles,
    },
    ui::{components::permissions::role_picker, pages::prelude::*},
};

pub async fn open(inside: &Inside) -> Result<Option<AnyView>> {
    let verb = match inside.place.dialog() {
        "role" => Verb::ChangeRole,
        "end-date" => Verb::SetEndDate,
        "suspend" => Verb::Suspend,
        "reactivate" => Verb::Reactivate,
        "remove" => Verb::Remove,
        _ => return Ok(None),
    };
    let (app, actor) = (inside.app(), &inside.actor);
    let member = members::get(app, actor, MemberId(inside.place.dialog_id())).await?;
    actor.check(Act::On(verb, &member))?;
    let form = |action| inside.form(action).with("id", member.id);
    let (who, address) = (isolated(&member.user.name), view! { <b>{member.user.email.to_unicode()}</b> });
    Ok(Some(match verb {
        Verb::ChangeRole => {
            let (roles, form) = (roles::choices(app, actor).await?, form(ChangeRole::PATH));
            let picker = role_picker(
                inside,
                form.field("role_id", "Role"),
                &roles,
                Permission::TeamAssignRole,
                Some(&member.role),
            );
            let earlier = isolated(&member.fallback_role.as_ref().unwrap_or(&member.role).title());
            let until = form
                .field("until", "Until")
                .optional()
                .hint(format!("Makes the change temporary: {earlier} returns then."));
            form.dialog(&format!("Change the role of {who}"), (picker, until.moment(member.role_until)), "Change role")
        }
        Verb::SetEndDate => end_date(&form(SetEndDate::PATH), &member),
        Verb::Suspend => {
            let body = view! { <p>{address}" loses access at once, and their API keys stop. They keep their role, and you can reactivate them."</p> };
            form(SuspendMember::PATH).warning(&format!("Suspend {who}?"), body, "Suspend")
        }
        Verb::Reactivate => {
            let cleared = member.access_expires_at.map(|_| " Their end date is cleared.");
            let body = view! { <p>{address}" gets access again, as "{name(&member.role.title())}"."{cleared}</p> };
            form(ReactivateMember::PATH).dialog(&format!("Reactivate {who}?"), body, "Reactivate")
        }
        Verb::Remove => {
            let affected = affected(manage::dependents(app, actor, member.id).await?);
            let body = view! { <p>{address}" loses access at once. Their account stays, and you can invite them again."</p>{affected} };
            form(RemoveMember::PATH).warning(&format!("Remove {who}?"), body, "Remove")
        }
    }))
}

fn end_date(form: &Form<'_>, member: &Member) -> AnyView {
    let hint = "They are suspended at that moment, and get a mail beforehand. Leave it empty for no end.";
    let field = form.field("access_expires_at", "Access ends").optional().hint(hint);
    form.dialog(
        &format!("End date for {}", isolated(&member.user.name)),
        field.moment(member.access_expires_at),
        "Save",
    )
}

fn affected(Dependents { api_keys, webhooks, invitations }: Dependents) -> Vec<AnyView> {
    const MOST_NAMED: usize = 10;
    [
        (api_keys, "API key", "will be revoked"),
        (webhooks, "webhook", "will pause"),
        (invitations, "invitation", "will stall"),
    ]
    .into_iter()
    .filter(|(names, ..)| !names.is_empty())
    .map(|(names, kind, fate)| {
        let named: Vec<_> = names.iter().take(MOST_NAMED).map(|name| isolated(name)).collect();
        let rest = (names.len() > MOST_NAMED).then_some(", …");
        notice(Tone::Caution, view! { <b>{counted(names.len(), kind)}" "{fate}": "</b>{named.join(", ")}{rest} })
    })
    .collect()
}
