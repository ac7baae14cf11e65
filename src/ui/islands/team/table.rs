use super::{
    dialogs::{MemberDialog, wanted},
    roles::Team,
    roster::{Roster, lists_invitations},
    row::{InviteeRow, MemberRow, manages_members},
    selection::{self, SelectionDialog},
};
use crate::{
    model::member::MemberAction,
    ui::{
        islands::invitations::{dialogs::InvitationDialogs, table::mail_notices},
        prelude::*,
    },
};

const FILTERS: [&str; 6] = ["q", "role_id", "group_id", "resource", "status", "flag"];

#[island]
pub fn TeamTable(roster: Roster) -> impl IntoView {
    let (page, team) = (PageState::current(), Team::new(roster));
    let (roster, viewer) = (team.live.data, team.viewer);
    let is_filtered = move || page.place.read().has_any(&FILTERS);
    let summary = move || {
        let (members, invited) = roster.with(|roster| (roster.total, roster.invited.total));
        let members = counted(members, if is_filtered() { "matching member" } else { "member" });
        let people = match invited {
            _ if page.place.with(lists_invitations) => counted(invited, "invitation"),
            0 => members,
            _ => format!("{members}, {invited} invited"),
        };
        people + &roster.read().seats
    };
    let denial = Memo::new(move |_| viewer.read().denial(Act::Use(Permission::TeamInvite)));
    let has_rows = move || roster.with(|roster| roster.members.len() + roster.invitations().len() > 0);
    let is_alone = move || {
        !is_filtered()
            && denial.read().is_none()
            && roster.with(|roster| (roster.total, roster.invited.total) == (1, 0))
    };
    let actions = Memo::new(move |_| selection::actions(&viewer.read()));
    let mail = Memo::new(move |_| roster.read().invited.mail.clone());
    let files = move || {
        let place = page.place.read();
        let label = if place.has_any(&FILTERS) { "Export these" } else { "Export" };
        let export = (!lists_invitations(&place)).then(|| place.listing_at(&page.url("/team/export")));
        let import = denial.read().is_none().then(|| page.url("/import"));
        view! {
            {export.map(|href| view! { <ButtonLink href symbol=Symbol::Download label /> })}
            {import.map(|href| view! { <ButtonLink href symbol=Symbol::Upload label="Import" /> })}
        }
    };
    view! {
        <PageHeader title="Members" summary>
            {files}
            {move || view! { <MainAction label="Invite people" dialog="invite" denial=denial.get() /> }}
        </PageHeader>
        {move || mail_notices(mail.get())}
        <TeamFilters viewer resources=Signal::derive(move || roster.read().resources.clone()) />
        <Live problem=team.live.problem>
            <Show when=has_rows fallback=NothingMatches><Rows team /></Show>
            <Show when=is_alone>
                <Empty
                    symbol=Symbol::People
                    title="It is just you so far"
                    advice="Invite people by email, or bring a whole team from a spreadsheet."
                >
                    <ButtonLink href=page.url("/import") symbol=Symbol::Upload label="Import a file" />
                </Empty>
            </Show>
            <Pager total=Signal::derive(move || page.place.with_untracked(|place| roster.read().length(place))) />
            <Show when=move || !actions.read().is_empty()>
                <SelectionBar actions rows=Signal::derive(move || roster.read().ids()) />
            </Show>
        </Live>
        <MemberDialogs team />
        <InvitationDialogs viewer invited=Signal::derive(move || roster.read().invited.clone()) />
    }
}

#[component]
fn TeamFilters(viewer: Memo<Viewer>, resources: Signal<Vec<Choice>>) -> impl IntoView {
    // In each, the choices after the first two need a permission.
    let offered = move |all: &'static [(&str, &str)], permission| {
        Signal::derive(move || choices(if viewer.read().holds(permission) { all } else { &all[..2] }))
    };
    let statuses = &[
        ("active", "Active"),
        ("suspended", "Suspended"),
        ("invited", "Invited"),
        ("pending", "Pending"),
        ("expired", "Expired"),
        ("failed", "Not delivered"),
    ];
    let flags = &[
        ("idle", "Idle"),
        ("ending", "Ending soon"),
        ("two_factor_off", "No 2FA"),
        ("no_two_factor", "Sensitive role, no 2FA"),
    ];
    let roles = Signal::derive(move || role_choices(viewer.read().roles.0.iter()));
    let groups = Signal::derive(move || {
        viewer.read().groups.iter().map(|group| (group.id.to_string(), group.name.clone())).collect::<Vec<_>>()
    });
    let kind = Memo::new(move |_| match &viewer.read().resource_types[..] {
        [] => None,
        [only] => Some((only.title.clone(), format!("All {}", only.plural.to_lowercase()))),
        _ => Some(("Resource".into(), "All resources".into())),
    });
    view! {
        <Filters kept=&["sort", "per_page"]>
            <Search label="Search by name or email" />
            <Filter name="role_id" label="Role" any="All roles" choices=roles />
            <Show when=move || !groups.read().is_empty()>
                <Filter name="group_id" label="Group" any="All groups" choices=groups />
            </Show>
            {move || kind.get().map(|(label, any)| view! { <Filter name="resource" label any choices=resources /> })}
            <Filter name="status" label="Status" any="Any status" choices=offered(statuses, Permission::TeamInvite) />
            <Filter name="flag" label="Attention" any="Everyone" choices=offered(flags, Permission::TeamReview) />
        </Filters>
    }
    .into_any()
}

/// Which of the optional columns there are.
#[derive(Clone, Copy, PartialEq)]
#[expect(clippy::struct_excessive_bools, reason = "each is a column")]
pub struct Layout {
    pub selection: bool,
    /// It takes the place of the date of joining.
    pub groups: bool,
    pub two_factor: bool,
    pub actions: bool,
}

#[component]
fn Rows(team: Team) -> impl IntoView {
    let (page, roster, viewer) = (PageState::current(), team.live.data, team.viewer);
    let layout = Memo::new(move |_| {
        let (selection, viewer) = (viewer.with(manages_members), viewer.read());
        let actions = selection || viewer.holds(Permission::TeamInvite);
        Layout {
            selection,
            groups: !viewer.groups.is_empty(),
            two_factor: viewer.holds(Permission::TeamReview),
            actions,
        }
    });
    let ids = Signal::derive(move || roster.read().ids());
    let sorting = |label, key, class| view! { <SortingColumn label key class usual="joined_at" /> };
    let head = view! {
        {move || layout.get().selection.then(|| view! { <SelectionColumn rows=ids /> })}
        {sorting("Name", "name", "")}
        {sorting("Role", "role", "w-36")}
        {move || layout.get().groups.then(|| view! { <Column label="Groups" class="secondary w-30" /> })}
        {sorting("Status", "status", "w-38")}
        {move || layout.get().two_factor.then(|| view! { <Column label="Two-factor" class="secondary w-23" /> })}
        {sorting("Last active", "last_active_at", "w-31")}
        {move || (!layout.get().groups).then(|| sorting("Joined", "joined_at", "secondary w-31"))}
        {move || layout.get().actions.then(|| view! { <Column class="w-12" /> })}
    };
    let unshown = Memo::new(move |_| {
        let (shown, total) = roster.with(|roster| (roster.invitations().len(), roster.invited.total));
        (total > shown && !page.place.with(lists_invitations)).then_some(total)
    });
    let all_invited = move || {
        let total = unshown.get()?;
        let Layout { selection, two_factor, actions, .. } = layout.get();
        let width = 5 + u8::from(selection) + u8::from(two_factor) + u8::from(actions);
        let link = view! {
            <QueryLink changes=vec![("status", "invited".into())]>"Show all "{total}" invitations"</QueryLink>
        };
        Some(view! { <tr class="more"><td class="wide" colspan=width>{link}</td></tr> })
    };
    view! {
        <Table caption="Members" head is_dense=true>
            <For each=move || roster.read().invitations().to_vec() key=|invitation| invitation.id let(first)>
                {
                    let id = first.id;
                    let invitation = row_of(first, move || roster.with(|roster| roster.invited.get(id, &roster.viewer)));
                    view! { <InviteeRow invitation viewer layout /> }
                }
            </For>
            {all_invited}
            <For each=move || roster.read().members.clone() key=|member| member.id let(first)>
                {
                    let id = first.id;
                    let is_saving = Signal::derive(move || team.optimistic.is_saving(id.0));
                    view! { <MemberRow member=row_of(first, move || team.member(id)) viewer layout is_saving /> }
                }
            </For>
        </Table>
    }
    .into_any()
}

#[component]
fn MemberDialogs(team: Team) -> impl IntoView {
    let (page, roster) = (PageState::current(), team.live.data);
    let on_role = Callback::new(move |request| team.change_role(request));
    let on_roles = Callback::new(move |request| team.change_roles(request));
    let open = move || {
        let (place, viewer) = (page.place.get(), team.viewer.get());
        if place.dialog_id().is_none() {
            let action = MemberAction::parse(place.dialog()).filter(|action| viewer.holds(action.permission()))?;
            let members: Vec<_> =
                place.selection().into_iter().filter_map(|id| team.member(crate::model::MemberId(id))).collect();
            return (!members.is_empty())
                .then(|| view! { <SelectionDialog action members viewer on_roles /> }.into_any());
        }
        let (verb, member) = wanted(&place, &viewer, |id| team.member(id)).ok()??;
        let id = member.id;
        let dependents =
            Memo::new(move |_| roster.read().dependents.clone().filter(|(of, _)| *of == id).map(|(_, found)| found));
        Some(view! { <MemberDialog verb member viewer dependents on_role /> }.into_any())
    };
    page.on_dialog(open)
}
