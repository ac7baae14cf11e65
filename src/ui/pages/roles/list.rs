//! The roles, and a matrix of what each allows.

use crate::{
    model::{Catalogue, PermissionSet, Role},
    service::{members::counts, roles},
    ui::pages::prelude::*,
};

/// A hundred roles by all permissions would be megabytes.
const COLUMNS: usize = 10;

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let book = roles::list(app, actor).await?;
    let counts = if actor.holds(Permission::TeamView) {
        Some((counts::by_role(app, actor).await?, counts::assignments_by_role(app, actor).await?))
    } else {
        None
    };
    let rows = book.0.iter().map(|role| {
        let holders = counts.as_ref().map(|(counts, assigned)| {
            let count = counted(counts.get(&role.id).copied().unwrap_or_default(), "member");
            let assigned = assigned.get(&role.id).map(|count| view! { <small>{counted(*count, "assignment")}</small> });
            view! {
                <td data-label="Members">
                    <a href=inside.url(format_args!("/team?role_id={}", role.id))>{count}</a>{assigned}
                </td>
            }
        });
        view! {
            <tr id=format!("role-{}", role.id)>
                <th scope="row">
                    <a href=inside.url(format_args!("/roles/{}", role.id)) dir="auto">{role.title()}</a>
                    <small>{role.description.clone()}</small>
                </th>
                <td data-label="Kind"><Badge text=if role.id.is_system() { "System" } else { "Custom" } /></td>
                <td data-label="Permissions" class="muted">{role.permissions.len()}</td>
                {holders}
            </tr>
        }
        .into_any()
    });
    let first =
        inside.place.parameter("cursor").and_then(|id| book.0.iter().position(|role| role.id.to_string() == id));
    let later = &book.0[first.unwrap_or(0)..];
    let (rows, matrix) = (rows.collect_any(), matrix(&app.catalogue, &later[..later.len().min(COLUMNS)]));
    let next = later.get(COLUMNS).map(|role| role.id.to_string());
    let head = columns(&["Role", "Kind", "Permissions", "Members"][..if counts.is_some() { 4 } else { 3 }]);
    let (href, denial) = (inside.url("/roles/new"), inside.denial(Act::Use(Permission::RolesManage)));
    let more = if actor.authority.has_assignments { ", and can be assigned more" } else { "" };
    let summary = format!("A role is a set of permissions. Each member has one{more}.");
    let body = view! {
        <PageHeader title="Roles" summary>
            <MainAction label="New role" href denial />
        </PageHeader>
        <Table caption="Roles" head>{rows}</Table>
        <Panel title="Permissions by role">{matrix}</Panel>
        <CursorPager next labels=["First roles", "More roles"] />
    };
    Ok(Page::new("Roles", body))
}

fn matrix(catalogue: &Catalogue, roles: &[Arc<Role>]) -> AnyView {
    let terms = catalogue.terms(PermissionSet::ALL);
    let groups = by_group(&terms).map(|(group, terms)| {
        let rows = terms.into_iter().map(|term| {
            let position = term.position;
            let cells = roles.iter().map(|role| {
                let holds = role.permissions.contains(position);
                view! {
                    <td>
                        {holds.then(|| view! { <Icon symbol=Symbol::Check /> })}
                        <span class="sr-only">{if holds { "Yes" } else { "No" }}</span>
                    </td>
                }
            });
            view! { <tr><th scope="row"><PermissionLabel term /></th>{cells.collect_any()}</tr> }
        });
        view! {
            <tbody>
                <tr><th scope="rowgroup" colspan=roles.len() + 1>{group}</th></tr>
                {rows.collect_any()}
            </tbody>
        }
        .into_any()
    });
    let heads = roles.iter().map(|role| view! { <th scope="col"><Name text=role.title() /></th> });
    view! {
        <div class="matrix" tabindex="0" role="region" aria-label="Permission matrix">
            <table>
                <thead><tr><th scope="col">"Permission"</th>{heads.collect_any()}</tr></thead>
                {groups.collect_any()}
            </table>
        </div>
    }
    .into_any()
}
