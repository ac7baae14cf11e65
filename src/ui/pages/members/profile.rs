//! One member: what they hold now, and how it came about.

use super::{dialogs, end_note, manages_members, member_menu, temporary_note};
use crate::{
    model::{MemberId, rules::Verb},
    service::{
        activity::{self, ActivityFilter},
        members, ownership,
    },
    ui::{
        components::{permissions, sentence::timeline},
        pages::prelude::*,
    },
};

const LATEST_ENTRIES: u32 = 20;

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, now) = (inside.app(), &inside.actor, inside.now);
    let member = members::get(app, actor, MemberId(inside.path_id()?)).await?;
    let user = &member.user;
    let history = if actor.holds(Permission::ActivityView) {
        let filter =
            ActivityFilter { subject_id: Some(user.id), per_page: Some(LATEST_ENTRIES), ..ActivityFilter::default() };
        let links = view! {
            <p class="panel-footer">
                <a href=inside.url(format_args!("/activity?subject_id={}", user.id))>"All about them"</a>
                <a href=inside.url(format_args!("/activity?actor_id={}", user.id))>"All that they did"</a>
            </p>
        };
        Some(panel("Timeline", (timeline(&activity::list(app, actor, &filter).await?.activity_logs, now), links)))
    } else {
        None
    };
    let open_dialog = inside.tolerate(dialogs::open(&inside).await)?;

    let held = (member.id == actor.member_id() || actor.holds(Permission::RolesView)).then(|| {
        let unusable = (!member.is_active())
            .then(|| view! { <p class="muted px-4 pt-4">"None of these hold while they are suspended."</p> });
        panel("Permissions", (unusable, permissions::granted(&app.catalogue, member.role.permissions)))
    });
    let invited_by =
        member.invited_by.as_ref().map(|inviter| view! { <small>"Invited by "{name(&inviter.name)}</small> });
    let details = [
        Some(("Role", (name(&member.role.title()), temporary_note(&inside, &member)).into_any())),
        Some(("Status", (status_badge(member.status), end_note(&inside, &member)).into_any())),
        user.two_factor_enabled.map(|is_on| ("Second factor", two_factor_badge(is_on))),
        Some(("Last active", time_or(member.last_active_at, now, "Never"))),
        Some(("Joined", (time(member.joined_at, now), invited_by).into_any())),
    ];
    let change_role = actor.check(Act::On(Verb::ChangeRole, &member)).is_ok().then(|| {
        view! { <a class="button" href=inside.place.opening_for("role", member.id)>"Change role"</a> }
    });
    let is_heir = ownership::require_owner(actor).is_ok() && ownership::obstacle(&member).is_none();
    let transfer = is_heir.then(|| {
        view! { <a class="button" href=inside.url(format_args!("/settings?dialog=transfer&id={}", member.id))>"Make Owner"</a> }
    });
    let address = (user.email.to_unicode(), " ", (!user.email_verified).then(|| badge(Tone::Caution, "Not confirmed")));
    let body = view! {
        {actor.holds(Permission::TeamView).then(|| back_link(inside.url("/team"), "Members"))}
        {page_header(&user.name, address, (transfer, change_role, manages_members(&inside).then(|| inert(&member_menu(&inside, &member)))))}
        {facts(details.into_iter().flatten())}
        {history}
        {held}
        {open_dialog}
    };
    Ok(Page::new(&user.name, body))
}
