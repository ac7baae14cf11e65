use askama::Template;

use super::{MemberMenu, dialogs, end_note, manages_members, member_menu, selection, temporary_note};
use crate::{
    model::{member::Member, rules::Verb},
    service::{
        members::{
            export,
            list::{self, MemberFilter, StatusFilter},
        },
        roles,
    },
    ui::{
        components::permissions::role_choices,
        pages::{invitations::invite, prelude::*},
    },
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, place) = (inside.app(), &inside.actor, &inside.place);
    let (paging, wanted): (Paging, MemberFilter) = (place.query()?, place.query()?);
    if wanted.status == Some(StatusFilter::Pending) {
        return Ok(Page::Redirect(inside.url("/invitations")));
    }
    let found = list::list(app, actor, &MemberFilter { page: Some(paging.number()), ..wanted }).await?;
    if let Some(last_page) = paging.overshot(&inside, found.total) {
        return Ok(Page::Redirect(last_page));
    }
    let roles = roles::choices(app, actor).await?;
    let open_dialog = match place.dialog() {
        "" => None,
        "invite" => inside.tolerate(invite::open(&inside, &roles).map(Some))?,
        _ if place.parameter("ids").is_some() => inside.tolerate(selection::open(&inside, &roles).await)?,
        _ => inside.tolerate(dialogs::open(&inside).await)?,
    };

    let is_filtered = ["q", "role_id", "status", "flag"].iter().any(|name| place.parameter(name).is_some());
    let mut flags =
        choices(&[("idle", "Idle"), ("ending", "Ending soon"), ("no_two_factor", "Sensitive, no second factor")]);
    flags.truncate(if actor.holds(Permission::TeamReview) { 3 } else { 2 });
    let controls = (
        search(&inside, "Search by name or address"),
        filter(&inside, "role_id", "Role", "All roles", role_choices(roles.0.iter())),
        filter(&inside, "status", "Status", "Any status", choices(&[("active", "Active"), ("suspended", "Suspended")])),
        filter(&inside, "flag", "Attention", "Everyone", flags),
    );
    let actions = (
        button_link(inside.url("/team/export"), Icon::Download, "Export"),
        main_action(place.opening("invite"), "Invite people", inside.denial(Act::Use(Permission::TeamInvite))),
    );
    let summary = counted(found.total, if is_filtered { "matching member" } else { "member" });
    let is_alone = found.total == 1 && !is_filtered && actor.holds(Permission::TeamInvite);
    let first_steps = is_alone.then(|| {
        let import = button_link(inside.url("/import"), Icon::Upload, "Import a file");
        empty(
            Icon::People,
            "It is just you so far",
            "Invite people by their addresses, or bring a whole team from a spreadsheet.",
            import,
        )
    });
    let body = view! {
        {page_header("Members", summary, actions)}
        {filters(&inside, &["sort", "per_page"], controls)}
        {if found.members.is_empty() { nothing_matches(&inside) } else { members_table(&inside, &found.members) }}
        {first_steps}
        {paging.links(&inside, found.total)}
        {manages_members(&inside).then(|| selection::bar(&inside))}
        {open_dialog}
    };
    Ok(Page::new("Members", body))
}

pub async fn export(inside: Arc<Inside>) -> Result<Page> {
    export::csv(inside.app(), &inside.actor).await.map(Page::Download)
}

fn members_table(inside: &Inside, members: &[Member]) -> AnyView {
    let manages = manages_members(inside);
    let sorting = |label, key| Some(sorting_column(inside, label, key, "joined_at"));
    let columns = [
        manages.then(selection_column),
        sorting("Name", "name"),
        sorting("Role", "role"),
        sorting("Status", "status"),
        inside.actor.holds(Permission::TeamReview).then(|| column("Second factor")),
        sorting("Last active", "last_active_at"),
        sorting("Joined", "joined_at"),
        manages.then(action_column),
    ];
    table(
        "Members",
        columns.into_iter().flatten().collect(),
        members.iter().map(|member| row(inside, member, manages)).collect(),
    )
}

#[derive(Template)]
#[template(path = "member_row.html", whitespace = "suppress")]
struct Row<'a> {
    member: &'a Member,
    selection: Option<SelectionCell<'a>>,
    person: Person<'a>,
    picker: Option<String>,
    /// These two are HTML, and mostly empty.
    role_note: String,
    end_note: String,
    last_active: Option<Time>,
    joined: Time,
    menu: Option<MemberMenu<'a>>,
}

fn row(inside: &Inside, member: &Member, manages: bool) -> AnyView {
    let (id, user, now) = (member.id.0, &member.user, inside.now);
    let may_change_role = inside.actor.check(Act::On(Verb::ChangeRole, member)).is_ok();
    let html = |note: Option<AnyView>| note.map(RenderHtml::to_html).unwrap_or_default();
    inert(&Row {
        member,
        selection: manages.then_some(SelectionCell { id, subject: &user.name }),
        person: Person::new(user.id.0, &user.name, &user.email, Some(inside.url(format_args!("/team/{id}")))),
        picker: may_change_role.then(|| inside.place.opening_for("role", id)),
        role_note: html(temporary_note(inside, member)),
        end_note: html(end_note(inside, member)),
        last_active: member.last_active_at.map(|moment| Time { moment, now }),
        joined: Time { moment: member.joined_at, now },
        menu: manages.then(|| member_menu(inside, member)),
    })
}
