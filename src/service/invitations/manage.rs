//! Resending, changing, cancelling and handing over an invitation. Each `*_within` refuses before it writes.

use super::{
    InvitationRow, check_sender, close, drop_queued_mail, event, links, one_with_status, select,
    send::{self, Presence},
};
use crate::{
    db::{Conn, sql},
    model::{
        Code, Error, InvitationId, Keyword, Permission, Result, RoleId,
        activity::Action,
        detail::Detail,
        invitation::{Invitation, InvitationState, InvitationStatus},
        rules::Act,
    },
    service::{
        Actor, App,
        auth::grants,
        members::{provisioning, seats},
        roles::{self, ceiling::Ceiling},
        runtime::{
            change::{Change, Holder},
            outbox::allowance::Charge,
        },
    },
};

/// An open invitation of the actor's tenant.
pub(in crate::service) async fn find_open(
    app: &App,
    conn: &mut Conn,
    actor: &Actor,
    id: InvitationId,
) -> Result<Invitation> {
    actor.require(Permission::TeamInvite)?;
    let row = select()
        .push(" FROM invitations i WHERE i.tenant_id = $1 AND i.id = $2")
        .bind(&actor.tenant.id)
        .bind(id)
        .optional(conn)
        .await?;
    let row: InvitationRow = row.ok_or_else(|| Error::not_found("invitation"))?;
    if row.state != InvitationState::Open {
        let outcome =
            if row.state == InvitationState::Superseded { "replaced by a newer one" } else { row.state.as_str() };
        return Err(Error::conflict(
            Code::InvitationClosed,
            format!("The invitation to {} was already {outcome}.", row.email),
        ));
    }
    one_with_status(app, conn, row).await
}

pub async fn get(app: &App, actor: &Actor, id: InvitationId) -> Result<Invitation> {
    find_open(app, &mut app.db.reader(), actor, id).await
}

async fn begin<'a>(app: &'a App, actor: &Actor, id: InvitationId) -> Result<(Change<'a>, Actor, Invitation)> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamInvite).await?;
    let invitation = find_open(app, &mut change, &actor, id).await?;
    Ok((change, actor, invitation))
}

/// Ends the earlier links, extends the expiry, and makes the actor the sender.
pub async fn resend(app: &App, actor: &Actor, id: InvitationId) -> Result<Invitation> {
    let (mut change, actor, invitation) = begin(app, actor, id).await?;
    let invitation = resend_within(&mut change, &actor, invitation, 1).await?;
    change.commit().await?;
    Ok(invitation)
}

pub(in crate::service) async fn resend_within(
    change: &mut Change<'_>,
    actor: &Actor,
    invitation: Invitation,
    batch_size: usize,
) -> Result<Invitation> {
    let (app, now, email) = (change.app, change.now, &invitation.email);
    check_sender(change, Ceiling::of(app, actor), &invitation).await?;
    if invitation.access_expires_at.is_some_and(|end| end <= now) {
        return Err(Error::conflict(
            Code::AccessEnded,
            "The access that this invitation offered has already ended. Send a new invitation.",
        ));
    }
    match send::presences(change, &[email]).await?.remove(email) {
        Some(Presence::Deactivated) => return Err(provisioning::inactive(email)),
        Some(member @ (Presence::Member | Presence::Suspended)) => {
            return Err(Error::conflict(Code::AlreadyMember, member.objection(email).unwrap_or_default()));
        }
        _ => {}
    }
    if let Some(refusal) = change.foresee(&[Charge::invitation(app, &actor.as_inviter(), email)]).await?.pop().flatten()
    {
        return Err(refusal);
    }
    seats::take(change, usize::from(invitation.status == InvitationStatus::Expired)).await?;

    drop_queued_mail(change, &[invitation.id]).await?;
    let invitation = Invitation {
        status: InvitationStatus::Pending,
        delivery: send::first_delivery(app),
        delivery_error: None,
        expires_at: send::expiry(change, invitation.access_expires_at),
        ..take_over(change, actor, invitation).await?
    };

    sql("UPDATE invitation_links SET replaced_at = $2 WHERE invitation_id = $1 AND replaced_at IS NULL")
        .bind(invitation.id)
        .bind(now)
        .run(change)
        .await?;
    let update = sql("UPDATE invitations SET delivery = $2, delivery_error = NULL, expires_at = $3 WHERE id = $1");
    update.bind(invitation.id).bind(invitation.delivery).bind(invitation.expires_at).run(change).await?;
    links::mail(change, &actor.as_inviter(), std::slice::from_ref(&invitation), send::lane_for(batch_size)).await?;
    grants::forget_link(change, invitation.id).await?;
    change.record(event(Action::InvitationResent, &invitation).granting([Holder::Invitation(invitation.id)]))?;
    Ok(invitation)
}

/// Makes the actor the sender, on whose authority the invitation rests.
async fn take_over(conn: &mut Conn, actor: &Actor, invitation: Invitation) -> Result<Invitation> {
    // It would pass for the new sender's words.
    let message = invitation.message.clone().filter(|_| invitation.invited_by.id == actor.user.id);
    sql("UPDATE invitations SET sender_member_id = $2, sender_key_id = $3, sender_user_id = $4, sender_name = $5,
             message = $6 WHERE id = $1")
    .bind(invitation.id)
    .bind(actor.member_id())
    .bind(actor.as_grantor().key_id)
    .bind(actor.user.id)
    .bind(&actor.user.name)
    .bind(&message)
    .run(conn)
    .await?;
    Ok(Invitation { invited_by: actor.user.to_ref(), message, ..invitation })
}

fn require_pending(invitation: &Invitation) -> Result<()> {
    let state = match invitation.status {
        InvitationStatus::Pending => return Ok(()),
        InvitationStatus::Stalled => "on hold",
        InvitationStatus::Expired => "expired",
    };
    Err(Error::conflict(Code::InvitationNotPending, format!("This invitation is {state}. Resend it first.")))
}

/// The emailed link stays good, and no email is sent. The actor becomes the sender. An invite link ends, since whoever
/// made it knows it, and meant it for the earlier role.
pub async fn change_role(app: &App, actor: &Actor, id: InvitationId, role_id: RoleId) -> Result<Invitation> {
    let (mut change, actor, old) = begin(app, actor, id).await?;
    let role = roles::to_assign(&mut change, role_id, "role_id").await?;
    actor.check(Act::Grant(Permission::TeamInvite, &old.role))?;
    Ceiling::of(app, &actor).check_invitation(&mut change, &role, &old.groups, &old.role_assignments).await?;
    require_pending(&old)?;
    if role.id == old.role.id {
        return Ok(old);
    }
    let from = old.role.clone();
    let invitation = Invitation { role, ..take_over(&mut change, &actor, old).await? };
    sql("UPDATE invitations SET role_id = $2 WHERE id = $1").bind(id).bind(role_id).run(&mut change).await?;
    end_hand_over_link(&mut change, id).await?;
    let changed = event(Action::InvitationRoleChanged, &invitation).with(Detail::From, &from.name);
    change.record(changed.granting([Holder::Invitation(id)]))?;
    change.commit().await?;
    Ok(invitation)
}

async fn end_hand_over_link(change: &mut Change<'_>, id: InvitationId) -> Result<()> {
    let replace = sql("UPDATE invitation_links SET replaced_at = $2 WHERE invitation_id = $1 AND replaced_at IS NULL
                           AND maker_member_id IS NOT NULL");
    replace.bind(id).bind(change.now).run(change).await?;
    grants::forget_link(change, id).await
}

pub async fn cancel(app: &App, actor: &Actor, id: InvitationId) -> Result<Invitation> {
    let (mut change, actor, invitation) = begin(app, actor, id).await?;
    cancel_within(&mut change, &actor, &invitation).await?;
    change.commit().await?;
    Ok(invitation)
}

pub(in crate::service) async fn cancel_within(
    change: &mut Change<'_>,
    actor: &Actor,
    invitation: &Invitation,
) -> Result<()> {
    actor.check(Act::Grant(Permission::TeamInvite, &invitation.role))?;
    close(change, &[invitation.id], InvitationState::Cancelled).await?;
    change.record(event(Action::InvitationCancelled, invitation))
}

/// A link to pass on in person. It replaces the previous such link, and leaves the mailed one alone.
pub async fn hand_over_link(app: &App, actor: &Actor, id: InvitationId) -> Result<String> {
    actor.require_more_than_link()?;
    let (mut change, actor, invitation) = begin(app, actor, id).await?;
    check_sender(&mut change, Ceiling::of(app, &actor), &invitation).await?;
    require_pending(&invitation)?;
    end_hand_over_link(&mut change, id).await?;
    let url = links::issue(&mut change, std::iter::once(id), Some(actor.as_grantor())).await?.concat();

    change.record(event(Action::InvitationLinkCreated, &invitation).granting([Holder::HandOverLink(id)]))?;
    change.commit().await?;
    Ok(url)
}
