use serde::Deserialize;

use super::{
    actions::{self, MakeHandOverLink, ResendInvitation},
    invite,
};
use crate::{
    model::invitation::{Delivery, Invitation, InvitationStatus},
    service::{
        invitations::list::{self, InvitationFilter},
        members::list::MemberFilter,
        roles,
    },
    ui::{components::permissions::role_choices, pages::prelude::*},
};

#[derive(Deserialize)]
struct Shown {
    show: Option<InvitationFilter>,
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, place) = (inside.app(), &inside.actor, &inside.place);
    let (paging, wanted, Shown { show }): (Paging, MemberFilter, _) = (place.query()?, place.query()?, place.query()?);
    let sort = wanted.sort.clone().or_else(|| Some(NEWEST_FIRST.into()));
    let wanted = MemberFilter { page: Some(paging.number()), sort, ..wanted };
    let found = list::list(app, actor, show.or(Some(InvitationFilter::All)), &wanted).await?;
    if let Some(last_page) = paging.overshot(&inside, found.total) {
        return Ok(Page::Redirect(last_page));
    }
    let roles = roles::choices(app, actor).await?;
    let open_dialog = match place.dialog() {
        "invite" => Some(invite::open(&inside, &roles)?),
        _ => inside.tolerate(actions::open_dialog(&inside).await)?,
    };

    let is_filtered = ["q", "role_id", "show"].iter().any(|name| place.parameter(name).is_some());
    let states = [("pending", "Pending"), ("stalled", "Stalled"), ("expired", "Expired"), ("failed", "Not delivered")];
    let controls = (
        search(&inside, "Search by address"),
        filter(&inside, "role_id", "Role", "All roles", role_choices(roles.assignable())),
        filter(&inside, "show", "Status", "Any status", choices(&states)),
    );
    let list = match (found.invitations.is_empty(), is_filtered) {
        (true, true) => nothing_matches(&inside),
        (true, false) => {
            empty(Icon::Mail, "No open invitations", "Those you send wait here until they are accepted.", ())
        }
        (false, _) => invitations_table(&inside, &found.invitations),
    };
    let local = app.mailer.is_local().then(|| {
        let text = "This server has no mail server to send through, so mail is saved in its data folder. \
                    Get a link for each invitation, and hand it over yourself.";
        notice(Tone::Caution, text)
    });
    let actions = (
        button_link(inside.url("/import"), Icon::Upload, "Import"),
        main_action(place.opening("invite"), "Invite people", None),
    );
    let body = view! {
        {page_header(
            "Invitations",
            counted(found.total, if is_filtered { "matching invitation" } else { "open invitation" }),
            actions
        )}
        {local}
        {(is_filtered || found.total > 0).then(|| filters(&inside, &["sort", "per_page"], controls))}
        {list}
        {paging.links(&inside, found.total)}
        {selection_bar(&inside, [("resend", "Resend"), ("cancel", "Cancel invitations")])}
        {open_dialog}
    };
    Ok(Page::new("Invitations", body))
}

const NEWEST_FIRST: &str = "-joined_at";

fn invitations_table(inside: &Inside, invitations: &[Invitation]) -> AnyView {
    let sorting = |label, key| sorting_column(inside, label, key, NEWEST_FIRST);
    let columns = vec![
        selection_column(),
        sorting("Address", "email"),
        sorting("Role", "role"),
        column("Status"),
        column("Mail"),
        sorting("Invited", "joined_at"),
        action_column(),
    ];
    table("Invitations", columns, invitations.iter().map(|invitation| row(inside, invitation)).collect())
}

fn row(inside: &Inside, invitation: &Invitation) -> AnyView {
    let (id, email, now) = (invitation.id.0, invitation.email.to_unicode(), inside.now);
    let expiry = time(invitation.expires_at, now);
    let (status, note) = match invitation.status {
        InvitationStatus::Pending => (badge(Tone::Neutral, "Pending"), ("Expires ", expiry).into_any()),
        InvitationStatus::Stalled => {
            (badge(Tone::Caution, "Stalled"), "Its sender may no longer invite. Resend it.".into_any())
        }
        InvitationStatus::Expired => (badge(Tone::Caution, "Expired"), expiry.into_any()),
    };
    let delivery = match invitation.delivery {
        Delivery::Queued if invitation.delivery_error.is_some() => badge(Tone::Caution, "Retrying"),
        Delivery::Queued => badge(Tone::Neutral, "Queued"),
        Delivery::Sent => badge(Tone::Good, "Sent"),
        Delivery::Failed => badge(Tone::Danger, "Not delivered"),
        Delivery::Local => badge(Tone::Neutral, "Saved on the server"),
    };
    let denial = inside.denial(Act::Grant(Permission::TeamInvite, &invitation.role));
    let posting = |action, class, label| match &denial {
        None => inside.form(action).with("id", id).button(class, label),
        Some(reason) => menu::denied(label, reason.clone()),
    };
    let needs_handing_over = inside.app().mailer.is_local() || invitation.delivery == Delivery::Failed;
    let shortcut = (needs_handing_over && denial.is_none() && invitation.status == InvitationStatus::Pending)
        .then(|| posting(MakeHandOverLink::PATH, "button", "Get link"));
    let items = vec![
        posting(ResendInvitation::PATH, "", "Resend"),
        posting(MakeHandOverLink::PATH, "", "Get a hand-over link"),
        menu::item("Cancel invitation", inside.place.opening_for("cancel", id), denial.clone()),
    ];
    view! {
        <tr id=format!("invitation-{id}")>
            {inert(&SelectionCell { id, subject: &email })}
            <th scope="row">{email.clone()}{invitation.name.as_ref().map(|given| view! { <small>{name(given)}</small> })}</th>
            <td data-label="Role">
                {name(&invitation.role.title())}
                {invitation.access_expires_at.map(|end| view! { <small>"Access ends "{time(end, now)}</small> })}
            </td>
            <td data-label="Status">{status}<small>{note}</small></td>
            <td data-label="Mail">
                {delivery}
                {invitation.delivery_error.clone().map(|error| view! { <small>{error}</small> })}
            </td>
            <td data-label="Invited">
                {time(invitation.created_at, now)}
                <small>"by "{name(&invitation.invited_by.name)}</small>
            </td>
            <td class="row-actions">{shortcut}{menu::menu(id, &email, items)}</td>
        </tr>
    }
    .into_any()
}
