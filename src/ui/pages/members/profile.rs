//! One member: what they hold now, and how it came about.

use crate::{
    model::{MemberId, UserId, member::Member, rules::Verb},
    service::{
        audit::activity::{self, ActivityFilter},
        members::{self, viewer},
        retirement,
        tenants::ownership,
    },
    ui::{
        islands::assignments::holdings::Subject,
        islands::team::{
            dialogs::{MemberDialog, wanted},
            row::{MemberMenu, MemberState, manages_members, temporary_note},
        },
        pages::{groups, prelude::*, resources},
    },
};

const LATEST_ENTRIES: u32 = 20;

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let member = members::get(app, actor, MemberId(inside.path_id()?)).await?;
    let (user, viewer) = (&member.user, viewer::of(app, actor, vec![member.role.id]).await?);
    let history = if actor.holds(Permission::ActivityView) { Some(history(&inside, user.id).await?) } else { None };
    let open_dialog =
        match inside.tolerate(wanted(&inside.place, &viewer, |id| (id == member.id).then(|| member.clone())))? {
            Some((verb, member)) => {
                let dependents = if verb == Verb::Remove {
                    Some(retirement::member::dependents(app, actor, member.id).await?)
                } else {
                    None
                };
                Some(view! { <MemberDialog verb member viewer=viewer.clone() dependents /> })
            }
            None => None,
        };

    let held = (member.id == actor.member_id() || actor.holds(Permission::RolesView)).then(|| {
        let terms = app.catalogue.terms(member.role.permissions);
        let unusable = (!member.is_active())
            .then(|| view! { <p class="muted px-4 pt-4">"None of these apply while they are suspended."</p> });
        view! { <Panel title="Permissions">{unusable}<Granted terms /></Panel> }
    });
    let id = member.id.0;
    let change_role = actor.check(Act::On(Verb::ChangeRole, &member)).is_ok().then(|| {
        view! { <DialogLink dialog="role" id class="button">"Change role"</DialogLink> }
    });
    let is_heir = ownership::require_owner(actor).is_ok() && ownership::obstacle(&member).is_none();
    let transfer = is_heir.then(|| {
        view! { <a class="button" href=inside.url(format_args!("/settings?dialog=transfer&id={id}"))>"Make Owner"</a> }
    });
    let groups = groups::of_member(&inside, &member, &viewer);
    let assigned = resources::assigned_to(&inside, Subject::Member(member.id)).await?;
    let menu = manages_members(&viewer).then(|| view! { <MemberMenu member=member.clone() viewer /> });
    let unconfirmed = (!user.email_verified).then(|| view! { <Badge tone=Tone::Caution text="Unverified" /> });
    let body = view! {
        {actor.holds(Permission::TeamView).then(|| view! { <BackLink href=inside.url("/team") label="Members" /> })}
        <PageHeader title=&user.name summary=(user.email.to_unicode(), " ", unconfirmed)>
            {transfer}{change_role}{menu}
        </PageHeader>
        <Details member=member.clone() />
        {assigned}
        {groups}
        {history}
        {held}
        {open_dialog}
    };
    Ok(Page::new(&user.name, body))
}

#[component]
fn Details(member: Member) -> impl IntoView {
    let Member { last_active_at, joined_at, .. } = member;
    let (role, two_factor) =
        ((view! { <Name text=member.role.title() /> }, temporary_note(&member)), member.user.two_factor_enabled);
    let inviter =
        member.invited_by.as_ref().map(|inviter| view! { <small>"Invited by "<Name text=&inviter.name /></small> });
    view! {
        <Facts>
            <Fact label="Role">{role}</Fact>
            <Fact label="Status"><MemberState member /></Fact>
            {two_factor.map(|is_on| view! { <Fact label="Two-factor"><SwitchBadge is_on /></Fact> })}
            <Fact label="Last active"><Time at=last_active_at /></Fact>
            <Fact label="Joined"><Time at=joined_at />{inviter}</Fact>
        </Facts>
    }
}

async fn history(inside: &Inside, user: UserId) -> Result<AnyView> {
    let filter = ActivityFilter { subject_id: Some(user), per_page: Some(LATEST_ENTRIES), ..ActivityFilter::default() };
    let entries = activity::list(inside.app(), &inside.actor, &filter).await?.activity_logs;
    let [about, by] = ["subject_id", "actor_id"].map(|name| inside.url(format_args!("/activity?{name}={user}")));
    let panel = view! {
        <Panel title="Timeline">
            <Timeline entries />
            <p class="panel-footer"><a href=about>"Activity about them"</a><a href=by>"Activity by them"</a></p>
        </Panel>
    };
    Ok(panel.into_any())
}
