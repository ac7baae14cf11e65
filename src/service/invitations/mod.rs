//! Invitations.

pub mod import;
mod links;
pub mod list;
pub mod manage;
pub mod respond;
pub mod send;

use std::collections::{HashMap, hash_map::Entry};

use super::{App, auth::standing::Grantor, change::Event, roles};
use crate::{
    db::{Conn, Statement, from_row, sql},
    model::{
        Email, InvitationId, MemberId, Permission, Result, Role, RoleId, TenantId, Timestamp, UserRef,
        activity::Action,
        invitation::{Delivery, Invitation, InvitationState, InvitationStatus},
        rules::{Act, Authority},
    },
};

#[derive(Clone)]
struct InvitationRow {
    id: InvitationId,
    tenant_id: TenantId,
    email: Email,
    name: Option<String>,
    role_id: RoleId,
    state: InvitationState,
    sender: Grantor,
    invited_by: UserRef,
    sender_was_temporary: bool,
    delivery: Delivery,
    delivery_error: Option<String>,
    access_expires_at: Option<Timestamp>,
    expires_at: Timestamp,
    created_at: Timestamp,
}
from_row!(InvitationRow {
    id,
    tenant_id,
    email,
    name,
    role_id,
    state,
    sender,
    invited_by,
    sender_was_temporary,
    delivery,
    delivery_error,
    access_expires_at,
    expires_at,
    created_at,
});

/// The columns of [`InvitationRow`], over invitations `i`.
fn select() -> Statement {
    sql("SELECT i.id, i.tenant_id, i.email, i.name, i.role_id, i.state, i.sender_member_id, i.sender_key_id, i.sender_user_id,
                COALESCE((SELECT name FROM users WHERE id = i.sender_user_id), i.sender_name), i.sender_was_temporary,
                i.delivery, i.delivery_error, i.access_expires_at, i.expires_at, i.created_at")
}

fn could_send(authority: &Authority, role: &Role) -> bool {
    authority.check(Act::Grant(Permission::TeamInvite, role)).is_ok()
}

/// Works out the status of open invitations of one tenant.
async fn with_status(app: &App, conn: &mut Conn, rows: Vec<InvitationRow>) -> Result<Vec<Invitation>> {
    let Some(first) = rows.first() else { return Ok(Vec::new()) };
    let roles = roles::book_if(rows.iter().any(|row| !row.role_id.is_system()), app, conn, &first.tenant_id).await?;
    let (mut senders, mut invitations, now) = (HashMap::new(), Vec::new(), app.now());
    for row in rows {
        let role = roles::stored(&roles, row.role_id)?;
        let sender = match senders.entry(row.sender) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => unknown.insert(row.sender.authority(app, conn).await?),
        };
        let status = if row.expires_at <= now {
            InvitationStatus::Expired
        } else if could_send(sender, &role) {
            InvitationStatus::Pending
        } else {
            InvitationStatus::Stalled
        };
        let InvitationRow {
            id,
            email,
            name,
            invited_by,
            delivery,
            delivery_error,
            access_expires_at,
            expires_at,
            created_at,
            ..
        } = row;
        invitations.push(Invitation {
            id,
            email,
            name,
            role,
            invited_by,
            status,
            delivery,
            delivery_error,
            access_expires_at,
            expires_at,
            created_at,
        });
    }
    Ok(invitations)
}

async fn one_with_status(app: &App, conn: &mut Conn, row: InvitationRow) -> Result<Invitation> {
    with_status(app, conn, vec![row]).await?.pop().ok_or_else(|| crate::model::Error::not_found("invitation"))
}

fn event(action: Action, invitation: &Invitation) -> Event {
    Event::new(action)
        .role(invitation.role.id)
        .with("invitation_id", invitation.id)
        .with("email", &invitation.email)
        .with("role", &invitation.role.name)
}

/// Ends invitations, and drops their mail if it is still queued.
async fn close(conn: &mut Conn, ids: &[InvitationId], state: InvitationState) -> Result<()> {
    for ids in ids.chunks(500) {
        drop_queued_mail(conn, ids).await?;
        sql("UPDATE invitations SET state = $1 WHERE id IN ").bind(state).push_list(ids).run(conn).await?;
    }
    Ok(())
}

/// Comes before an update of the invitation, since the mail worker locks in that order.
async fn drop_queued_mail(conn: &mut Conn, ids: &[InvitationId]) -> Result<()> {
    sql("DELETE FROM outbox WHERE invitation_id IN ").push_list(ids).run(conn).await.map(drop)
}

pub(super) async fn addresses_invited_by(
    conn: &mut Conn,
    tenant: &TenantId,
    sender: MemberId,
    now: Timestamp,
) -> Result<Vec<String>> {
    let query = sql(
        "SELECT email FROM invitations WHERE tenant_id = $1 AND state = 'open' AND sender_member_id = $2 AND expires_at > $3 ORDER BY id",
    );
    query.bind(tenant).bind(sender).bind(now).all(conn).await
}
