//! Showing what roles allow, and choosing among them.

use std::sync::Arc;

use leptos::prelude::*;

use super::{Badge, Choice, CollectAny, FieldGroup, FieldState, Icon, Name, Symbol, Tone};
use crate::{
    model::{
        Permission, PermissionSet, Role, RoleId, Viewer,
        assignment::ScopedRole,
        catalogue::Term,
        role::usual_title,
        rules::Act,
        text::{counted, listed},
    },
    ui::state::{PageState, RoleTitles},
};

/// For a role that is known only by its name.
pub fn role_title(name: &str) -> String {
    let of_product = |RoleTitles(titles)| titles.iter().find(|(known, _)| known == name).cloned();
    use_context().and_then(of_product).map_or_else(|| usual_title(name), |(_, title)| title)
}

/// What an invitation or a join link brings besides its role.
pub fn offered(roles: &[ScopedRole]) -> Option<AnyView> {
    let all: Vec<_> = roles.iter().map(ScopedRole::in_words).collect();
    (!all.is_empty()).then(|| view! { <small title=all.join(", ")>"Also "{listed(&all, all.len())}</small> }.into_any())
}

/// A permission in words, with its name for developers.
#[component]
pub fn PermissionLabel(term: Term) -> impl IntoView {
    let mark = term.is_sensitive.then(|| view! { <Badge tone=Tone::Caution text="Sensitive" /> });
    view! { <span class="permission"><span>{term.description}" "{mark}</span><code>{term.name}</code></span> }
}

pub fn by_group(terms: &[Term]) -> impl Iterator<Item = (String, Vec<Term>)> {
    terms.chunk_by(|one, next| one.group == next.group).map(|terms| (terms[0].group.clone(), terms.to_vec()))
}

#[component]
pub fn Granted(terms: Vec<Term>) -> impl IntoView {
    if terms.is_empty() {
        return view! { <p class="muted p-4">"This role has no permissions."</p> }.into_any();
    }
    let item = |term| view! { <li><Icon symbol=Symbol::Check /><PermissionLabel term /></li> };
    let groups = by_group(&terms)
        .map(|(name, terms)| view! { <div><h3>{name}</h3><ul>{terms.into_iter().map(item).collect_any()}</ul></div> });
    view! { <div class="permission-groups">{groups.collect_any()}</div> }.into_any()
}

pub fn role_choices<'a>(roles: impl Iterator<Item = &'a Arc<Role>>) -> Vec<Choice> {
    roles.map(|role| (role.id.to_string(), role.title())).collect()
}

#[component]
pub fn RolePicker(
    viewer: Viewer,
    /// The permission through which the role is given.
    by: Permission,
    /// The role that each choice is compared with.
    #[prop(optional)]
    present: Option<RoleId>,
    /// The role that returns, if the present one is temporary.
    #[prop(optional_no_strip)]
    permanent: Option<RoleId>,
    /// Without it, the picker starts on a present role that is permanent, and for someone new on the default role.
    #[prop(optional_no_strip)]
    start: Option<RoleId>,
    /// What the choice replaces, for the server's `Edit`.
    #[prop(optional)]
    replaces: Option<String>,
    #[prop(optional)] hint: Option<&'static str>,
) -> impl IntoView {
    let field = FieldState::new("role_id");
    let usual =
        present.filter(|_| permanent.is_none()).or((by != Permission::TeamAssignRole).then_some(viewer.default_role));
    let start = field.typed("role_id").and_then(|id| id.parse().ok()).map(RoleId).or(start).or(usual);
    if let Some(current) = replaces {
        field.replaces(current);
    }
    let (chosen, viewer) = (RwSignal::new(start), Arc::new(viewer));
    // A page without scripts needs every comparison at hand, and shows one of them by CSS.
    let is_eager = !PageState::current().is_hydrated.get_untracked();
    let compared = present.and_then(|id| viewer.roles.get(id)).filter(|_| !viewer.terms.is_empty());
    let choices = viewer.roles.assignable().map(|role| {
        let (id, denial) = (role.id, viewer.denial(Act::Grant(by, role)));
        let (mark, note) = match permanent {
            Some(_) if present == Some(id) => (Some("Temporary"), Some("Choose it again to make it permanent.")),
            Some(later) if later == id => (Some("Permanent"), Some("Choose it to end the temporary role now.")),
            _ => ((present == Some(id)).then_some("Current"), None),
        };
        let comparison = compared.filter(|from| from.id != id).map(|from| {
            let (viewer, from, to) = (viewer.clone(), from.permissions, role.permissions);
            move || (is_eager || chosen.get() == Some(id)).then(|| difference(&viewer.terms, to - from, from - to))
        });
        view! {
            <div class="choice">
                <label>
                    <input
                        type="radio"
                        name="role_id"
                        value=id.0
                        checked=denial.is_none() && start == Some(id)
                        disabled=denial.is_some()
                        required
                        on:change=move |_| chosen.set(Some(id))
                    />
                    <b>
                        <Name text=role.title() />" "{mark.map(|text| view! { <Badge text /> })}
                    </b>
                    <small>{denial.unwrap_or_else(|| note.unwrap_or(&role.description).to_owned())}</small>
                </label>
                {comparison}
            </div>
        }
    });
    let choices = choices.collect_any();
    view! { <FieldGroup field label="Role" hint><div class="choices">{choices}</div></FieldGroup> }
}

pub fn difference(known: &[Term], gained: PermissionSet, lost: PermissionSet) -> AnyView {
    let side = |verb: &str, set: PermissionSet| {
        // Sensitive ones first. Two passes spare the WebAssembly a sort.
        let those = |is_sensitive| {
            known.iter().filter(move |term| term.is_sensitive == is_sensitive && set.contains(term.position))
        };
        let terms: Vec<_> = those(true).chain(those(false)).cloned().collect();
        let sensitive = terms.iter().filter(|term| term.is_sensitive).count();
        let mark =
            (sensitive > 0).then(|| view! { <Badge tone=Tone::Caution text=format!("{sensitive} sensitive") /> });
        let summary = format!("{verb} {} ", counted(terms.len(), "permission"));
        let items = terms.into_iter().map(|term| view! { <li><PermissionLabel term /></li> }).collect_any();
        (!set.is_empty()).then(|| view! { <details><summary>{summary}{mark}</summary><ul>{items}</ul></details> })
    };
    let is_same = (gained | lost).is_empty().then(|| view! { <p>"Has the same permissions."</p> });
    view! { <div class="difference">{side("Gains", gained)}{side("Loses", lost)}{is_same}</div> }.into_any()
}
