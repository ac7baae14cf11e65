//! The roles that are assigned to a member or a group, or on a resource.

mod actions;
pub mod finder;
pub mod holdings;
pub mod offer;

use self::{
    actions::{AssignRole, RemoveAssignments, assign_role, remove_assignments},
    finder::{EVERYWHERE, Finder, Sought},
    holdings::{Holdings, Line, Subject},
};
use crate::{
    model::{AssignmentId, assignment::RoleAssignment},
    ui::{browser::dom, prelude::*, state::LiveData},
};

#[island]
pub fn Assignments(holdings: Holdings) -> impl IntoView {
    let (page, subject) = (PageState::current(), holdings.subject.clone());
    let is_on_resource = matches!(subject, Subject::Resource(_));
    let live = LiveData::new(holdings, |place| place.here.clone(), move |ask| subject.clone().fetch(ask));
    let data = live.data;
    Effect::new(move || {
        page.version.track();
        untrack(|| offer_undo(page, &data.read()));
    });
    let head = move || columns(&[if is_on_resource { "Name" } else { "Where" }, "Role", "Assigned", "Ends", ""]);
    let words = move || match (is_on_resource, data.read().is_only_own) {
        (true, true) => ("Your roles here", "You have no role here."),
        (true, false) => ("Roles here", "Nobody has a role here yet."),
        (false, _) => ("Assigned roles", "No other roles are assigned."),
    };
    let nothing = move || view! { <p class="muted padded">{words().1}</p> };
    let next = Memo::new(move |_| (data.read().next_cursor.clone(), page.place.read().has_any(&["cursor"])));
    let may_assign = Memo::new(move |_| data.read().viewer.is_some());
    let open = move || (page.place.read().dialog() == "assign").then(|| dialog(data.get()))?;
    view! {
        <section class="panel">
            <header>
                <h2>{move || words().0}</h2>
                <Show when=move || may_assign.get()>
                    <DialogLink dialog="assign" class=if is_on_resource { "button primary" } else { "button" }>
                        <Icon symbol=Symbol::Plus />"Assign role"
                    </DialogLink>
                </Show>
            </header>
            <Live problem=live.problem>
                <Show when=move || !data.read().lines.is_empty() fallback=nothing>
                    <Table caption="Assigned roles" head=head()>
                        <For each=move || data.read().lines.clone() key=|line| (line.held.id, line.may_end) let(line)>
                            <Row line is_on_resource />
                        </For>
                    </Table>
                </Show>
            </Live>
        </section>
        {move || view! { <CursorPager next=next.get().0 labels=["First", "Next"] /> }}
        {page.on_dialog(open)}
    }
}

#[component]
fn Row(line: Line, is_on_resource: bool) -> impl IntoView {
    let (page, Line { held, permissions, may_end, is_inherited, link }) = (PageState::current(), line);
    let RoleAssignment { id, user, group, role, resource_name, until, assigned_by, created_at, .. } = held;
    let href = link.map(|path| page.url(path));
    let (label, note) = match (is_on_resource, user, group) {
        (true, Some(user), _) => (user.name, Some(user.email.to_unicode())),
        (true, _, group) => (group.map(|group| group.name).unwrap_or_default(), Some("Group".into())),
        (false, _, group) => {
            let through = group.filter(|_| is_inherited).map(|group| format!("Through {}", isolated(&group.name)));
            (resource_name.unwrap_or_else(|| "Everywhere".into()), through)
        }
    };
    let permissions = permissions.map(|all| {
        view! { <details><summary>{counted(all.len(), "permission")}</summary><small>{all.join(", ")}</small></details> }
    });
    let remove = may_end.then(|| {
        view! {
            <PostButton action={Target::call::<RemoveAssignments>()} label="Remove"><Hidden name="ids[]" value=id /></PostButton>
        }
    });
    view! {
        <tr id=format!("assignment-{id}")>
            <th scope="row"><a dir="auto" href=href>{label}</a>{note.map(|note| view! { <small>{note}</small> })}</th>
            <td data-label="Role"><Name text=role.title() />{permissions}</td>
            <td data-label="Assigned" class="muted">
                <Time at=created_at />{assigned_by.map(|by| view! { <By name=by.name /> })}
            </td>
            <td data-label="Ends" class="muted"><Time at=until /></td>
            <td class="row-actions">{remove}</td>
        </tr>
    }
    .into_any()
}

fn dialog(Holdings { subject, name, viewer, .. }: Holdings) -> Option<AnyView> {
    let (viewer, name) = (viewer?, isolated(&name));
    let (title, target) = if let Subject::Resource(key) = &subject {
        let finder = view! { <Finder sought=Sought::People { on: key.to_string(), can_browse: viewer.holds(Permission::TeamView) } /> };
        (
            format!("Assign a role in {name}"),
            (finder, view! { <Hidden name="resources[]" value=key.clone() /> }).into_any(),
        )
    } else {
        let place = if viewer.resource_types.is_empty() {
            view! { <p>"It applies everywhere, besides their own role."</p><Hidden name="resources[]" value=EVERYWHERE /> }.into_any()
        } else {
            view! { <Finder sought=Sought::resources(&viewer) /> }.into_any()
        };
        (
            format!("Assign a role to {name}"),
            (place, view! { <Hidden name="assignees[]" value=subject.to_field() /> }).into_any(),
        )
    };
    let dialog = view! {
        <FormDialog action={Target::call::<AssignRole>()} title confirm="Assign role">
            {target}
            <RolePicker viewer by=Permission::TeamAssignRole />
            <MomentField name="until" label="Until" hint="Makes the role temporary." />
        </FormDialog>
    };
    Some(dialog.into_any())
}

/// Adds Undo to the toast of the change that was just made. `shown` is still from before it.
fn offer_undo(page: PageState, shown: &Holdings) {
    let ids = |name| {
        Some(page.carried(name)?.split(' ').filter_map(|id| id.parse().ok()).map(AssignmentId).collect::<Vec<_>>())
    };
    let (assigned, tenant) = (ids("assigned"), page.tenant().unwrap_or_default());
    let removed = ids("removed")
        .and_then(|ids| shown.lines.iter().find(|line| ids == [line.held.id]))
        .map(|line| line.held.clone());
    if assigned.is_none() && removed.is_none() {
        return;
    }
    let undo = move || {
        let (tenant, assigned, removed) = (tenant.clone(), assigned.clone(), removed.clone());
        dom::spawn(async move {
            let _busy = dom::Busy::begin();
            let answer = match removed {
                None => remove_assignments(tenant, assigned.unwrap_or_default()).await,
                Some(held) => {
                    let (who, until) =
                        (Subject::from(held.assignee()).to_field(), held.until.map(|until| until.to_string()));
                    let place = held.resource.map_or_else(|| EVERYWHERE.into(), |key| key.to_string());
                    assign_role(tenant, vec![who], vec![place], None, held.role.id, until, None).await
                }
            };
            page.report(None, answer.map(|outcome| Outcome { values: Vec::new(), ..outcome })).await;
        });
    };
    page.toast.update(|toast| toast.iter_mut().for_each(|toast| toast.undo = Some(Arc::new(undo.clone()))));
}
