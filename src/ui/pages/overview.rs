//! An organization's front page: what needs attention, and one's own access.

use super::{prelude::*, settings::ownership};
use crate::{
    model::text::listed,
    service::{
        self,
        attention::{self, Finding, Topic},
        members,
    },
    ui::components::permissions,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let own = members::get(app, actor, actor.member_id()).await?;
    let offer = service::ownership::current(app, actor).await?;
    let manages =
        [Permission::TeamInvite, Permission::TeamSuspend, Permission::TeamReview].into_iter().any(|by| actor.holds(by));
    let findings = if manages && actor.holds(Permission::DashboardView) {
        Some(attention::findings(app, actor).await?)
    } else {
        None
    };
    let attention = findings.map(|findings| {
        let lines = findings.iter().map(|finding| line(&inside, finding)).collect_view();
        let calm = findings.is_empty().then(|| {
            let advice = "Idle members, stuck invitations, access about to end and overdue reviews show here.";
            setting("Nothing needs attention", advice, badge(Tone::Good, "All clear"))
        });
        panel("Needs attention", (lines, calm))
    });
    let dates = view! {
        {own.role_until.zip(own.fallback_role.as_ref()).map(|(until, role)| view! {
            " You go back to "{name(&role.title())}" "{time(until, inside.now)}"."
        })}
        {own.access_expires_at.map(|end| view! { " Your access ends "{time(end, inside.now)}"." })}
    };
    let own_page = view! { <a class="button" href=inside.url(format_args!("/team/{}", own.id))>"Your membership"</a> };
    let granted = permissions::granted(&app.catalogue, actor.authority.permissions);
    let granted = if manages {
        view! {
            <details class="disclosure">
                <summary>{counted(actor.authority.permissions.len(), "permission")}</summary>
                {granted}
            </details>
        }
        .into_any()
    } else {
        granted
    };
    let invite = actor
        .holds(Permission::TeamInvite)
        .then(|| main_action(inside.url("/invitations?dialog=invite"), "Invite people", None));
    let description = if own.role.description.is_empty() {
        String::new()
    } else {
        format!("{}.", own.role.description.trim_end_matches('.'))
    };
    let body = view! {
        {page_header("Overview", name(&actor.tenant.name), invite)}
        {ownership::offer_notice(&inside, offer.as_ref())}
        {attention}
        {panel("Your role", (setting(&own.role.title(), (description, dates), own_page), granted))}
    };
    Ok(Page::new("Overview", body))
}

fn line(inside: &Inside, finding: &Finding) -> AnyView {
    let (members, invitations) = (counted(finding.count, "member"), counted(finding.count, "invitation"));
    let (title, action, path) = match finding.topic {
        Topic::ReviewOverdue => ("An access review is overdue".to_owned(), "Review access", "/reviews"),
        Topic::InvitationsFailed => {
            (format!("{invitations} could not be delivered"), "See why", "/invitations?show=failed")
        }
        Topic::InvitationsStalled => {
            (format!("{invitations} stalled"), "Resend or cancel", "/invitations?show=stalled")
        }
        Topic::InvitationsExpired => {
            (format!("{invitations} expired"), "Resend or cancel", "/invitations?show=expired")
        }
        Topic::AccessEnding => (format!("Access or a role ends soon for {members}"), "See dates", "/team?flag=ending"),
        Topic::NoTwoFactor => (
            format!("{members} with sensitive permissions and no second factor"),
            "See who",
            "/team?flag=no_two_factor",
        ),
        Topic::IdleMembers => (format!("{members} idle"), "See who", "/team?flag=idle"),
    };
    let examples: Vec<_> = finding.examples.iter().map(|example| isolated(example)).collect();
    let description = match finding.since {
        Some(since) => view! { "It was due "{time(since, inside.now)}"." }.into_any(),
        None => listed(&examples, finding.count.try_into().unwrap_or_default()).into_any(),
    };
    setting(&title, description, view! { <a class="button" href=inside.url(path)>{action}</a> })
}
