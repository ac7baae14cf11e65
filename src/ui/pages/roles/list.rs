//! The roles, and a matrix of what each allows.

use crate::{
    model::{Catalogue, RoleBook},
    service::roles,
    ui::{components::permissions, pages::prelude::*},
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let book = roles::list(app, actor).await?;
    let counts = if actor.holds(Permission::TeamView) { Some(roles::member_counts(app, actor).await?) } else { None };
    let rows = book.0.iter().map(|role| {
        let holders = counts.as_ref().map(|counts| {
            let count = counted(counts.get(&role.id).copied().unwrap_or_default(), "member");
            view! { <td data-label="Members"><a href=inside.url(format_args!("/team?role_id={}", role.id))>{count}</a></td> }
        });
        view! {
            <tr id=format!("role-{}", role.id)>
                <th scope="row">
                    <a href=inside.url(format_args!("/roles/{}", role.id)) dir="auto">{role.title()}</a>
                    <small>{role.description.clone()}</small>
                </th>
                <td data-label="Kind">{badge(Tone::Neutral, if role.id.is_system() { "System" } else { "Your own" })}</td>
                <td data-label="Permissions" class="muted">{role.permissions.len()}</td>
                {holders}
            </tr>
        }
        .into_any()
    });
    let action = main_action(inside.url("/roles/new"), "New role", inside.denial(Act::Use(Permission::RolesManage)));
    let mut heads = columns(["Role", "Kind", "Permissions"]);
    heads.extend(counts.is_some().then(|| column("Members")));
    let body = view! {
        {page_header("Roles", "A role is a set of permissions. Each member has one.", action)}
        {table("Roles", heads, rows.collect())}
        {panel("Permissions by role", matrix(&app.catalogue, &book))}
    };
    Ok(Page::new("Roles", body))
}

fn matrix(catalogue: &Catalogue, book: &RoleBook) -> AnyView {
    let groups = catalogue.groups.iter().map(|group| {
        let rows = group.permissions.iter().map(|permission| {
            let cells = book.0.iter().map(|role| {
                let holds = role.permissions.contains(permission.position);
                view! {
                    <td>
                        {holds.then(|| icon(Icon::Check))}
                        <span class="sr-only">{if holds { "Yes" } else { "No" }}</span>
                    </td>
                }
            });
            view! { <tr><th scope="row">{permissions::label(permission)}</th>{cells.collect_view()}</tr> }
        });
        view! {
            <tbody>
                <tr><th scope="rowgroup" colspan=book.0.len() + 1>{group.name.clone()}</th></tr>
                {rows.collect_view()}
            </tbody>
        }
        .into_any()
    });
    let heads = book.0.iter().map(|role| view! { <th scope="col">{name(&role.title())}</th> });
    view! {
        <div class="matrix" tabindex="0" role="region" aria-label="Permission matrix">
            <table>
                <thead><tr><th scope="col">"Permission"</th>{heads.collect_view()}</tr></thead>
                {groups.collect_view()}
            </table>
        </div>
    }
    .into_any()
}
