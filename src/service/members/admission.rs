//! The one way into a tenant.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::removals;
use crate::{
    db::sql,
    model::{
        Error, GroupRef, MemberId, Result, Role, Timestamp, User, UserRef,
        member::{Counted, Member, MemberStatus},
    },
    service::{
        access_requests, auth,
        change::{Change, Event, Holder},
        directory, groups, invitations, seats,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// As the Owner of a tenant that is being created.
    Founding,
    /// By a live invitation, which holds their seat. The caller closes it.
    Invitation {
        is_mailed: bool,
    },
    Operator,
    Import,
    JoinLink,
    /// By a request to join, which someone has approved.
    Approval,
    SingleSignOn,
    Directory,
}

pub struct Joining {
    pub way: Way,
    pub invited_by: Option<UserRef>,
    /// The end date, and the member who set it.
    pub end: Option<(Timestamp, MemberId)>,
    pub groups: Vec<GroupRef>,
}

impl From<Way> for Joining {
    fn from(way: Way) -> Self {
        Self { way, invited_by: None, end: None, groups: Vec::new() }
    }
}

/// Makes a member, and records `event` about them. It refuses before it writes. The caller holds the account's lock.
pub fn admit<'a>(
    change: &'a mut Change<'_>,
    user: &'a User,
    role: Arc<Role>,
    mut joining: Joining,
    event: Event,
) -> BoxFuture<'a, Result<Member>> {
    Box::pin(async move {
        auth::refuse_disabled(user)?;
        if change.terms.is_suspended {
            return Err(auth::tenant_suspended(change.app));
        }
        if !matches!(joining.way, Way::Founding | Way::Invitation { .. }) {
            make_room(change, user, &mut joining).await?;
        }
        directory::follow::refuse_inactive(change, user).await?;
        let mut member = insert(change, user, role, joining).await?;
        change.resize(None, member.counted);
        change.expect_deadline(member.access_expires_at);
        change.remember(&member, Some(member.status), member.joined_at);
        groups::members::store_first(change, &member).await?;
        change.record(event.about(&member).granting([Holder::Member(member.id)]).with_groups(&member.groups))?;
        access_requests::cancel_of(change, user.id, "joined").await?;
        directory::follow::newcomer(change, &mut member).await?;
        Ok(member)
    })
}

/// Rewords a refusal for the person who tried to come in by themselves.
pub fn for_outsider(error: Error) -> Error {
    match error.code() {
        code @ "seat_limit_reached" => {
            Error::conflict(code, "This organization has no free seat. Tell one of its admins.")
        }
        code @ "already_member" => Error::conflict(code, "You are already a member of this organization."),
        _ => error,
    }
}

pub async fn require_outsider(change: &mut Change<'_>, user: &User) -> Result<()> {
    let query =
        sql("SELECT status FROM members WHERE user_id = $2 AND tenant_id = $1").bind(&change.tenant.id).bind(user.id);
    let Some(status) = query.optional::<MemberStatus>(change).await? else { return Ok(()) };
    let state = if status == MemberStatus::Suspended { ", and stays suspended" } else { "" };
    Err(Error::conflict("already_member", format!("{} is already a member of this organization{state}.", user.email)))
}

/// For someone who does not come by invitation.
async fn make_room(change: &mut Change<'_>, user: &User, joining: &mut Joining) -> Result<()> {
    require_outsider(change, user).await?;
    if !matches!(joining.way, Way::Approval | Way::Directory) {
        removals::refuse_return(change, user, joining.way == Way::Operator).await?;
    }
    let query = sql("SELECT expires_at, access_expires_at, sender_member_id FROM invitations
                     WHERE tenant_id = $1 AND email = $2 AND state = 'open'");
    let invitation: Option<(Timestamp, Option<Timestamp>, MemberId)> =
        query.bind(&change.tenant.id).bind(&user.email).optional(change).await?;
    let live = invitation.filter(|(expires_at, ..)| *expires_at > change.now);
    seats::take(change, usize::from(live.is_none())).await?;
    if matches!(joining.way, Way::JoinLink | Way::SingleSignOn | Way::Directory) {
        // An invitee cannot shed their end date by taking another door.
        joining.end = live.and_then(|(_, end, sender)| Some((end?, sender)));
    }
    if invitation.is_some() {
        invitations::close_for_member(change, &user.email).await?;
    }
    Ok(())
}

async fn insert(change: &mut Change<'_>, user: &User, role: Arc<Role>, joining: Joining) -> Result<Member> {
    // The membership is meant for whoever holds the address, so an unconfirmed account's password does not open it.
    let is_for_address =
        change.is_by_operator || change.is_by_directory || joining.way == Way::Invitation { is_mailed: true };
    let (access_expires_at, access_set_by) = joining.end.unzip();
    let insert =
        sql("INSERT INTO members (tenant_id, user_id, role_id, status, joined_by_mail, invited_by_id, invited_by_name,
                 joined_at, access_expires_at, access_set_by, group_slugs, search_text, identity_id)
             VALUES ($1, $2, $3, 'active', $4, $5, $6, $7, $8, $9, $10, (SELECT search_text FROM users WHERE id = $2),
                 (SELECT i.id FROM sso_identities i JOIN sso_connections c ON c.id = i.connection_id
                 WHERE c.tenant_id = $1 AND i.user_id = $2)) ON CONFLICT (user_id, tenant_id) DO NOTHING
             RETURNING id, (SELECT totp_secret IS NOT NULL FROM users WHERE id = $2)");
    let inserted = insert
        .bind(&change.tenant.id)
        .bind(user.id)
        .bind(role.id)
        .bind(is_for_address)
        .bind(joining.invited_by.as_ref().map(|inviter| inviter.id))
        .bind(joining.invited_by.as_ref().map(|inviter| &inviter.name))
        .bind(change.now)
        .bind(access_expires_at)
        .bind(access_set_by)
        .bind(groups::to_store(&joining.groups))
        .optional(change)
        .await?;
    let (id, has_two_factor) = inserted.ok_or_else(|| {
        Error::conflict("already_member", "You are already a member of this organization. Sign in to open it.")
    })?;
    Ok(Member {
        id,
        counted: Some(Counted { role: role.id, status: MemberStatus::Active, has_two_factor }),
        user: user.clone(),
        role,
        status: MemberStatus::Active,
        joined_at: change.now,
        last_active_at: None,
        invited_by: joining.invited_by,
        access_expires_at,
        role_until: None,
        fallback_role: None,
        groups: joining.groups,
        managed_by_directory: false,
        role_from_directory: false,
        suspended_at: None,
        version: 1,
    })
}
