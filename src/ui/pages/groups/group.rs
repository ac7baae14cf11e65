//! One group: its members, and what can be done to all of them.

use super::removal_button;
use crate::{
    model::{
        GroupId, RoleId,
        member::{Member, MemberAction},
    },
    service::{
        groups::{self, Group, edit},
        members::{
            bulk::{self, MemberBatch},
            grouping,
            list::{self, MemberFilter},
            viewer,
        },
    },
    ui::{
        islands::assignments::holdings::Subject,
        islands::team::{row::MemberState, selection::wording},
        pages::{prelude::*, resources},
    },
};

const FOR_EVERYONE: [(MemberAction, &str); 4] = [
    (MemberAction::ChangeRole, "Change everyone’s role"),
    (MemberAction::Suspend, "Suspend everyone"),
    (MemberAction::Reactivate, "Reactivate everyone"),
    (MemberAction::Remove, "Remove everyone from the organization"),
];

/// A page of members, each with what `action` gives. `only` narrows them to a group.
pub(super) async fn member_table(
    inside: &Inside,
    only: Option<GroupId>,
    action: impl Fn(&Member) -> AnyView,
) -> Result<Option<AnyView>> {
    let (page, q) = (Some(inside.place.query::<Paging>()?.number()), inside.place.parameter("q").map(str::to_owned));
    let wanted = MemberFilter { group_id: only, page, q, sort: Some("name".into()), ..MemberFilter::default() };
    let found = list::list(inside.app(), &inside.actor, &wanted).await?;
    let row = |member: &Member| {
        let (user, href) = (&member.user, inside.url(format_args!("/team/{}", member.id)));
        view! {
            <tr id=format!("member-{}", member.id)>
                <th scope="row"><Identity user=user.id name=&user.name email=user.email.clone() href /></th>
                <td data-label="Role"><Name text=member.role.title() /></td>
                <td data-label="Status"><MemberState member=member.clone() /></td>
                <td class="row-actions">{action(member)}</td>
            </tr>
        }
    };
    let (rows, total) = (found.members.iter().map(row).collect_any(), usize::try_from(found.total).unwrap_or_default());
    let table =
        view! { <Table caption="Members" head=columns(&["Name", "Role", "Status", ""])>{rows}</Table><Pager total /> };
    Ok((total > 0).then(|| table.into_any()))
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let group = groups::get(app, actor, GroupId(inside.path_id()?)).await?;
    if let Some(last_page) = inside.place.overshot(group.member_count.try_into().unwrap_or_default()) {
        return Ok(Page::Redirect(last_page));
    }
    let (id, lock) = (group.id, group.to_ref().by_hand().err());
    let unless_locked = |permission| inside.denial(Act::Use(permission)).or_else(|| lock.clone());
    let remove = |member: &Member| {
        (lock.is_none() && grouping::check_removal(actor, member).is_ok())
            .then(|| removal_button(id, member.id))
            .into_any()
    };
    let list = member_table(&inside, Some(id), remove).await?.unwrap_or_else(|| {
        view! {
            <Empty
                symbol=Symbol::People
                title="Nobody is in this group yet"
                advice="Add members, or invite people into it."
            />
        }
        .into_any()
    });
    let item = |label, dialog, denial| view! { <MenuItem label dialog id=id.0 denial /> };
    let for_everyone = FOR_EVERYONE.into_iter().filter(|_| group.member_count > 0);
    let items = std::iter::once(item("Rename", "rename", unless_locked(Permission::RolesManage)))
        .chain(
            for_everyone
                .map(|(action, label)| item(label, action.as_str(), inside.denial(Act::Use(action.permission())))),
        )
        .chain([item("Delete group", "delete", unless_locked(Permission::RolesManage))])
        .collect_any();
    let manages =
        actor.holds(Permission::RolesManage) || FOR_EVERYONE.iter().any(|(action, _)| actor.holds(action.permission()));
    let menu = manages.then(|| view! { <Menu row="group" subject=group.name.clone()>{items}</Menu> });
    let invite =
        (actor.holds(Permission::TeamInvite) && unless_locked(Permission::TeamAssignRole).is_none()).then(|| {
            view! {
                <ButtonLink
                    href=inside.url(format_args!("/team?group_id={id}&dialog=invite"))
                    symbol=Symbol::Mail
                    label="Invite people"
                />
            }
        });
    let (href, denial) = (inside.url(format_args!("/groups/{id}/add")), unless_locked(Permission::TeamAssignRole));
    let summary = view! {
        {counted(group.member_count, "member")}" · Slug: "<code>{group.slug.clone()}</code>
        {lock.as_ref().map(|_| " · Managed by directory")}
    };
    let assigned = resources::assigned_to(&inside, Subject::Group(id)).await?;
    let dialog = inside.tolerate(open_dialog(&inside, &group).await)?;
    let body = view! {
        <BackLink href=inside.url("/groups") label="Groups" />
        <PageHeader title=&group.name summary>{invite}<MainAction label="Add members" href denial />{menu}</PageHeader>
        {assigned}
        {list}
        {dialog}
    };
    Ok(Page::new(&group.name, body))
}

async fn open_dialog(inside: &Inside, group: &Group) -> Result<Option<AnyView>> {
    let (id, name, shown) = (view! { <Hidden name="id" value=group.id /> }, group.name.clone(), isolated(&group.name));
    let (slug, wanted) = (view! { <code>{group.slug.clone()}</code> }, inside.place.dialog());
    if matches!(wanted, "rename" | "delete") {
        inside.actor.require(Permission::RolesManage)?;
    }
    let roles = inside.actor.authority.has_assignments.then_some(", and lose any roles that it gives them");
    let action = match (wanted, FOR_EVERYONE.iter().find(|(action, _)| action.as_str() == wanted)) {
        ("rename", _) => return Ok(Some(view! {
            <FormDialog action=RenameGroup::PATH title=format!("Rename {shown}") confirm="Rename" is_edit=true>
                <Field
                    name="name"
                    label="Name"
                    takes=Takes::Name("off")
                    value=name
                    hint=view! { "Its slug stays "{slug}"." }
                    autofocus=true
                />
                {id}
            </FormDialog>
        }.into_any())),
        ("delete", _) => return Ok(Some(view! {
            <FormDialog action=DeleteGroup::PATH title=format!("Delete {shown}?") confirm="Delete group" is_grave=true>
                <p>
                    "Its members stay in the organization"{roles}". Checks for "{slug}
                    " fail from now on, and no group can have that slug again."
                </p>
                {id}
            </FormDialog>
        }.into_any())),
        (_, Some((action, _))) => *action,
        _ => return Ok(None),
    };
    inside.actor.require(action.permission())?;
    let viewer = viewer::of(inside.app(), &inside.actor, Vec::new()).await?;
    let (verb, fate) = match action {
        MemberAction::Suspend => ("Suspend", "lose access immediately, until you reactivate them"),
        MemberAction::Reactivate => ("Reactivate", "get access again, also those whose end date has passed"),
        MemberAction::Remove => ("Remove", "leave the organization immediately, and their API keys are revoked"),
        _ => ("Change the role of", "get the role that you choose"),
    };
    let text = format!(
        "Its {} will {fate}. Anyone whom you may not change is skipped.",
        counted(group.member_count, "member")
    );
    let (scope, confirm) = match action {
        MemberAction::Remove => (" from the organization", "Remove from organization"),
        _ => ("", wording(action).0),
    };
    let is_grave = matches!(action, MemberAction::Suspend | MemberAction::Remove);
    Ok(Some(
        view! {
            <FormDialog
                action=ChangeGroupMembers::PATH
                title=format!("{verb} everyone in {shown}{scope}?")
                confirm is_grave
            >
                <p>{text}</p>
                {(action == MemberAction::ChangeRole).then(|| view! {
                    <RolePicker viewer by=Permission::TeamAssignRole />
                })}
                <Hidden name="operation" value=action.as_str() />
                {id}
            </FormDialog>
        }
        .into_any(),
    ))
}

#[server(prefix = "/actions", endpoint = "rename-group", protocol = Tab)]
async fn rename_group(
    tenant: String,
    id: GroupId,
    name: String,
    #[server(default)] original: Originals,
) -> Result<Outcome, Failure> {
    let ((app, actor), mut form) = (member(&tenant).await?, Edit::new(original));
    actor.require(Permission::RolesManage)?;
    let current = groups::choices(&app, &actor).await?.into_iter().find(|group| group.id == id);
    let current = current.map_or_else(|| name.clone(), |group| group.name);
    let Some(name) = form.changed("name", name, &current) else { return Ok(Outcome::unchanged()) };
    form.refuse_conflicts(&app, &actor, Edited::Group(id)).await?;
    Ok(Outcome::saying(format!("The group is now {}.", isolated(&edit::rename(&app, &actor, id, &name).await?.name))))
}

#[server(prefix = "/actions", endpoint = "delete-group", protocol = Tab)]
async fn delete_group(tenant: String, id: GroupId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    edit::delete(&app, &actor, id).await?;
    let list = if actor.holds(Permission::TeamView) { "/groups" } else { "" };
    Ok(Outcome::saying("The group is deleted.").then(format!("/t/{}{list}", actor.tenant.id)))
}

#[server(prefix = "/actions", endpoint = "change-group-members", protocol = Tab)]
async fn change_group_members(
    tenant: String,
    id: GroupId,
    operation: MemberAction,
    role_id: Option<RoleId>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let batch = MemberBatch {
        shown_roles: Originals::new(),
        action: operation,
        ids: Vec::new(),
        group_id: Some(id),
        role_id,
        group_ids: Vec::new(),
    };
    Ok(Outcome::of_batch(wording(operation).1, "member", bulk::on_members(&app, &actor, &batch).await?))
}
