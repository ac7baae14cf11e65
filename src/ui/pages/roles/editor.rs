//! One role: an editor for those who may change it, and its permissions for everyone else.

use super::deletion;
use crate::{
    model::{PermissionSet, RoleBook, RoleId},
    service::roles,
    ui::{
        islands::role_editor::{Draft, RoleEditor},
        pages::prelude::*,
    },
};

/// Someone who may not see roles is told only of the permissions that they hold.
fn editor(inside: &Inside, draft: Draft, originals: &RoleBook) -> AnyView {
    let own = inside.actor.authority.permissions;
    let offered = if inside.actor.holds(Permission::RolesView) { (0..PermissionSet::CAPACITY).collect() } else { own };
    let originals = originals.0.iter().map(|role| (role.id, role.title(), role.permissions)).collect();
    view! { <RoleEditor draft terms=inside.app().catalogue.terms(offered) own originals /> }.into_any()
}

pub async fn new_page(inside: Arc<Inside>) -> Result<Page> {
    let actor = &inside.actor;
    actor.require(Permission::RolesManage)?;
    let book =
        if actor.holds(Permission::RolesView) { roles::list(inside.app(), actor).await? } else { RoleBook(Vec::new()) };
    let original = inside.place.parameter("copy").and_then(|id| book.get(RoleId(id.parse().ok()?)));
    let permissions = original.map(|role| role.permissions & actor.authority.permissions).unwrap_or_default();
    let body = view! {
        <BackLink href=inside.url("/roles") label="Roles" />
        <PageHeader title="New role" summary="It can include any permission that you have." />
        {editor(&inside, Draft { permissions, ..Draft::default() }, &book)}
    };
    Ok(Page::new("New role", body))
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let role = roles::get(inside.app(), &inside.actor, RoleId(inside.path_id()?)).await?;
    let open_dialog = inside.tolerate(deletion::open(&inside, &role).await)?;
    let (manages, denial) = (inside.actor.holds(Permission::RolesManage), inside.denial(Act::Edit(&role)));
    let copy = manages.then(|| {
        view! { <a class="button" href=inside.url(format_args!("/roles/new?copy={}", role.id))>"Duplicate"</a> }
    });
    let delete = denial
        .is_none()
        .then(|| view! { <DialogLink dialog="delete" class="button destructive">"Delete role"</DialogLink> });
    let content = match denial {
        None => {
            let (name, description) = (role.name.clone(), role.description.clone());
            editor(
                &inside,
                Draft { id: Some(role.id), name, description, permissions: role.permissions },
                &RoleBook(Vec::new()),
            )
        }
        Some(reason) => {
            let terms = inside.app().catalogue.terms(role.permissions);
            view! {
                {manages.then(|| view! { <Notice>{reason}</Notice> })}
                <Panel title="Permissions"><Granted terms /></Panel>
            }
            .into_any()
        }
    };
    let body = view! {
        <BackLink href=inside.url("/roles") label="Roles" />
        <PageHeader title=role.title() summary=role.description.clone()>{copy}{delete}</PageHeader>
        {content}
        {open_dialog}
    };
    Ok(Page::new(role.title(), body))
}
