use super::actions::{MakeHandOverLink, ResendInvitation};
use crate::{
    model::invitation::{Delivery, Invitation, InvitationStatus},
    ui::prelude::*,
};

/// Why its role cannot be changed, if it cannot.
pub fn role_denial(invitation: &Invitation, viewer: &Viewer) -> Option<String> {
    let is_pending = invitation.status == InvitationStatus::Pending;
    viewer
        .denial(Act::Grant(Permission::TeamInvite, &invitation.role))
        .or((!is_pending).then(|| "Resend the invitation first.".into()))
}

/// The cells of the role and the groups.
#[component]
pub fn InvitedAs(invitation: Memo<Invitation>, viewer: Memo<Viewer>, has_groups: Signal<bool>) -> impl IntoView {
    let id = invitation.read_untracked().id.0;
    let may_change = Memo::new(move |_| role_denial(&invitation.read(), &viewer.read()).is_none());
    let title = move || view! { <Name text=invitation.read().role.title() /> };
    let role = move || {
        if may_change.get() {
            view! { <DialogLink dialog="invitation-role" id class="picker">{title}</DialogLink> }.into_any()
        } else {
            title.into_any()
        }
    };
    let end =
        move || invitation.read().access_expires_at.map(|end| view! { <small>"Access ends "<Time at=end /></small> });
    view! {
        <td data-label="Role">{role}{end}{move || offered(&invitation.read().role_assignments)}</td>
        {move || has_groups.get().then(|| group_cell(invitation.read().groups.iter().map(|group| &group.name)))}
    }
    .into_any()
}

#[component]
pub fn InvitationRow(invitation: Memo<Invitation>, viewer: Memo<Viewer>, has_groups: Signal<bool>) -> impl IntoView {
    let Invitation { id, email, name, created_at, .. } = invitation.get_untracked();
    view! {
        <tr id=format!("invitation-{id}")>
            <SelectionCell id=id.0 subject=email.to_unicode() />
            <th scope="row" title=email.to_unicode()>
                {email.to_unicode()}{name.map(|name| view! { <small><Name text=name /></small> })}
            </th>
            <InvitedAs invitation viewer has_groups />
            <td data-label="Status"><InvitationState invitation /></td>
            <td data-label="Invited" class="secondary">
                <Time at=created_at />{move || view! { <By name=invitation.get().invited_by.name /> }}
            </td>
            <td class="row-actions"><InvitationActions invitation viewer has_shortcut=true /></td>
        </tr>
    }
    .into_any()
}

#[component]
pub fn InvitationState(invitation: Memo<Invitation>) -> impl IntoView {
    move || {
        let Invitation { status, expires_at, delivery, delivery_error, .. } = invitation.get();
        let (tone, text, note) = match status {
            InvitationStatus::Pending => match (delivery, delivery_error.clone()) {
                (Delivery::Failed, cause) => (Tone::Danger, "Not delivered", cause.into_any()),
                (Delivery::Queued, Some(cause)) => (Tone::Caution, "Retrying", cause.into_any()),
                (Delivery::Queued, None) => (Tone::Neutral, "Pending", "Sending the email".into_any()),
                (Delivery::Local, _) => (Tone::Neutral, "Pending", "Not emailed".into_any()),
                (Delivery::Sent, _) => {
                    (Tone::Neutral, "Pending", view! { "Expires "<Time at=expires_at /> }.into_any())
                }
            },
            InvitationStatus::Stalled => (Tone::Caution, "On hold", "Resend it".into_any()),
            InvitationStatus::Expired => (Tone::Caution, "Expired", view! { <Time at=expires_at /> }.into_any()),
        };
        view! { <Badge tone text /><small title=delivery_error>{note}</small> }
    }
}

/// With `has_shortcut`, an invitation whose email does not arrive has its link one click away.
#[component]
pub fn InvitationActions(invitation: Memo<Invitation>, viewer: Memo<Viewer>, has_shortcut: bool) -> impl IntoView {
    let Invitation { id, email, .. } = invitation.get_untracked();
    let denial = Memo::new(move |_| viewer.read().denial(Act::Grant(Permission::TeamInvite, &invitation.read().role)));
    let role_denial = Memo::new(move |_| role_denial(&invitation.read(), &viewer.read()));
    let posting = move |action: Target, class, label| match denial.get() {
        None => view! { <PostButton action class label><Hidden name="id" value=id /></PostButton> }.into_any(),
        Some(reason) => view! { <DeniedItem label reason /> }.into_any(),
    };
    let hand_over = move |class, label| posting(Target::call::<MakeHandOverLink>(), class, label);
    let needs_handing_over = move || {
        let Invitation { delivery, status, .. } = *invitation.read();
        let is_unsent = matches!(delivery, Delivery::Local | Delivery::Failed);
        has_shortcut && is_unsent && status == InvitationStatus::Pending && denial.read().is_none()
    };
    view! {
        <Show when=needs_handing_over>{hand_over("button", "Get link")}</Show>
        <Menu row=format!("invitation-{id}") subject=email.to_unicode()>
            {move || invitation.get().delivery_error.map(|error| view! { <p><small>{error}</small></p> })}
            {move || posting(Target::call::<ResendInvitation>(), "", "Resend")}
            {move || view! { <MenuItem label="Change role" dialog="invitation-role" id=id.0 denial=role_denial.get() /> }}
            {move || hand_over("", "Get an invite link")}
            {move || view! { <MenuItem label="Cancel invitation" dialog="cancel" id=id.0 denial=denial.get() /> }}
        </Menu>
    }
    .into_any()
}
