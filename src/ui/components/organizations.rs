use leptos::prelude::*;

use super::{
    display::{Tone, badge, initials, name, status_badge},
    form::Form,
};
use crate::{
    model::{TenantId, member::MemberStatus, role::role_title},
    service::{accounts::profile::Membership, tenants::NewTenant},
    ui::islands::{SuggestedId, slug},
};

pub fn emblem(organization: &str) -> AnyView {
    view! { <span class="emblem" aria-hidden="true">{initials(organization, 1)}</span> }.into_any()
}

pub fn list(memberships: &[Membership], current: Option<&TenantId>) -> AnyView {
    let rows = memberships.iter().map(|membership| {
        let mark = match membership.status {
            MemberStatus::Suspended => Some(status_badge(membership.status)),
            MemberStatus::Active => (current == Some(&membership.id)).then(|| badge(Tone::Neutral, "Current")),
        };
        view! {
            <li>
                <a href=format!("/t/{}", membership.id)>
                    {emblem(&membership.name)}
                    <span class="min-w-0 grow">
                        <b>{name(&membership.name)}</b>
                        <small>{role_title(&membership.role)}</small>
                    </span>
                    {mark}
                </a>
            </li>
        }
    });
    view! { <ul class="link-list">{rows.collect_view()}</ul> }.into_any()
}

/// The name and id of a new organization. Their field names start with `prefix`.
pub fn fields(form: &Form<'_>, prefix: &str) -> AnyView {
    let name = form.field(&format!("{prefix}name"), "Organization name");
    let id = form.field(&format!("{prefix}id"), "Organization id").optional();
    let hint = view! { <SuggestedId name_field=name.id().to_owned() id_field=id.id().to_owned() /> };
    (name.text("organization"), id.hint(hint).verbatim("off")).into_any()
}

/// An id that was left empty comes from the name.
pub fn new_tenant(id: Option<String>, name: String) -> NewTenant {
    NewTenant { id: id.filter(|id| !id.trim().is_empty()).unwrap_or_else(|| slug(&name)), name }
}
