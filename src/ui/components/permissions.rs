//! Showing what roles allow, and choosing among them.

use leptos::prelude::*;

use super::{
    display::{Tone, badge, name},
    field::Field,
    icon::{Icon, icon},
};
use crate::{
    model::{
        Catalogue, Permission, PermissionSet, Role, RoleBook, RoleId, catalogue::PermissionInfo, rules::Act,
        text::counted,
    },
    ui::plumbing::visit::Inside,
};

/// A permission in words, with its name for developers.
pub fn label(permission: &PermissionInfo) -> AnyView {
    view! {
        <span class="permission">
            <span>{permission.description.clone()}" "{permission.is_sensitive.then(|| badge(Tone::Caution, "Sensitive"))}</span>
            <code>{permission.name.clone()}</code>
        </span>
    }
    .into_any()
}

pub fn granted(catalogue: &Catalogue, set: PermissionSet) -> AnyView {
    if set.is_empty() {
        return view! { <p class="muted p-4">"This role holds no permissions."</p> }.into_any();
    }
    let groups = catalogue.groups_within(set).into_iter().map(|group| {
        let items = group
            .permissions
            .iter()
            .map(|permission| view! { <li>{icon(Icon::Check)}{label(permission)}</li> })
            .collect_view();
        view! { <div><h3>{group.name}</h3><ul>{items}</ul></div> }
    });
    view! { <div class="permission-groups">{groups.collect_view()}</div> }.into_any()
}

pub fn role_choices<'a>(roles: impl Iterator<Item = &'a std::sync::Arc<Role>>) -> Vec<(String, String)> {
    roles.map(|role| (role.id.to_string(), role.title())).collect()
}

/// Starts on the `present` role, or else on Viewer. `by` is the permission through which the role is given.
pub fn role_picker(inside: &Inside, field: Field, roles: &RoleBook, by: Permission, present: Option<&Role>) -> AnyView {
    let field = field.value(present.map_or(RoleId::VIEWER, |role| role.id));
    let choices = roles.assignable().map(|role| {
        let denial = inside.denial(Act::Grant(by, role));
        let is_chosen = denial.is_none() && field.chosen() == Some(&role.id.to_string());
        let is_present = present.is_some_and(|present| present.id == role.id);
        view! {
            <div class="choice">
                <label>
                    <input type="radio" name="role_id" value=role.id.0 checked=is_chosen disabled=denial.is_some() required />
                    <b>{name(&role.title())}" "{is_present.then(|| badge(Tone::Neutral, "Current"))}</b>
                    <small>{denial.unwrap_or_else(|| role.description.clone())}</small>
                </label>
                {present.filter(|_| !is_present).map(|present| difference(&inside.app().catalogue, present, role))}
            </div>
        }
    });
    let choices = choices.collect_view();
    field.group(view! { <div class="choices">{choices}</div> })
}

fn difference(catalogue: &Catalogue, from: &Role, to: &Role) -> AnyView {
    let side = |verb: &str, set: PermissionSet| {
        let mut permissions: Vec<_> = catalogue.describe(set).collect();
        permissions.sort_by_key(|permission| !permission.is_sensitive);
        let sensitive = (set & catalogue.sensitive).len();
        let mark = (sensitive > 0).then(|| badge(Tone::Caution, format!("{sensitive} sensitive")));
        let items = permissions.into_iter().map(|permission| view! { <li>{label(permission)}</li> }).collect_view();
        let summary = format!("{verb} {} ", counted(set.len(), "permission"));
        (!set.is_empty()).then(|| view! { <details><summary>{summary}{mark}</summary><ul>{items}</ul></details> })
    };
    let is_same = (from.permissions == to.permissions).then(|| view! { <p>"Holds the same permissions."</p> });
    view! {
        <div class="difference">
            {side("Gains", to.permissions - from.permissions)}{side("Loses", from.permissions - to.permissions)}{is_same}
        </div>
    }
    .into_any()
}
