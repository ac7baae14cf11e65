//! The one way into a tenant.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::removals;
use crate::{
    db::sql,
    model::{
        Error, MemberId, Result, Role, Timestamp, User, UserRef,
        member::{Member, MemberStatus},
    },
    service::{
        auth,
        change::{Change, Event},
        invitations, seats,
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
}

pub struct Joining {
    pub way: Way,
    pub invited_by: Option<UserRef>,
    /// The end date, and the member who set it.
    pub end: Option<(Timestamp, MemberId)>,
}

impl From<Way> for Joining {
    fn from(way: Way) -> Self {
        Self { way, invited_by: None, end: None }
    }
}

/// Makes a member, and records `event` about them. It refuses before it writes. The caller holds the account's lock.
pub fn admit<'a>(
    change: &'a mut Change<'_>,
    user: &'a User,
    role: Arc<Role>,
    joining: Joining,
    event: Event,
) -> BoxFuture<'a, Result<Member>> {
    Box::pin(async move {
        auth::refuse_disabled(user)?;
        if change.terms.is_suspended {
            return Err(auth::tenant_suspended(change.app));
        }
        if matches!(joining.way, Way::Operator | Way::Import) {
            make_room(change, user, joining.way).await?;
        }
        let member = insert(change, user, role, joining).await?;
        change.ledger.member_count += 1;
        change.expect_deadline(member.access_expires_at);
        change.remember(&member, Some(member.status), member.joined_at);
        change.record(event.about(&member))?;
        Ok(member)
    })
}

/// For someone whom nobody in the tenant asked in.
async fn make_room(change: &mut Change<'_>, user: &User, way: Way) -> Result<()> {
    let query = sql("SELECT (SELECT status FROM members WHERE user_id = $2 AND tenant_id = $1),
                (SELECT expires_at FROM invitations WHERE tenant_id = $1 AND email = $3 AND state = 'open')");
    let (status, invited_until): (Option<MemberStatus>, Option<Timestamp>) =
        query.bind(&change.tenant.id).bind(user.id).bind(&user.email).one(change).await?;
    if let Some(status) = status {
        let state = if status == MemberStatus::Suspended { ", and stays suspended" } else { "" };
        let message = format!("{} is already a member of this organization{state}.", user.email);
        return Err(Error::conflict("already_member", message));
    }
    removals::refuse_return(change, user, way == Way::Operator).await?;
    let holds_seat = invited_until.is_some_and(|end| end > change.now);
    seats::take(change, usize::from(!holds_seat)).await?;
    if invited_until.is_some() {
        invitations::close_for_member(change, &user.email).await?;
    }
    Ok(())
}

async fn insert(change: &mut Change<'_>, user: &User, role: Arc<Role>, joining: Joining) -> Result<Member> {
    // The membership is meant for whoever holds the address, so an unconfirmed account's password does not open it.
    let is_for_address = change.is_by_operator || joining.way == Way::Invitation { is_mailed: true };
    let (access_expires_at, access_set_by) = joining.end.unzip();
    let insert = sql(
        "INSERT INTO members (tenant_id, user_id, role_id, status, joined_by_mail, invited_by_id, invited_by_name,
                              joined_at, access_expires_at, access_set_by)
         VALUES ($1, $2, $3, 'active', $4, $5, $6, $7, $8, $9) ON CONFLICT (user_id, tenant_id) DO NOTHING RETURNING id",
    );
    let id = insert
        .bind(&change.tenant.id)
        .bind(user.id)
        .bind(role.id)
        .bind(is_for_address)
        .bind(joining.invited_by.as_ref().map(|inviter| inviter.id))
        .bind(joining.invited_by.as_ref().map(|inviter| &inviter.name))
        .bind(change.now)
        .bind(access_expires_at)
        .bind(access_set_by)
        .optional(change)
        .await?;
    Ok(Member {
        id: id.ok_or_else(|| {
            Error::conflict("already_member", "You are already a member of this organization. Sign in to open it.")
        })?,
        user: user.clone(),
        role,
        status: MemberStatus::Active,
        joined_at: change.now,
        last_active_at: None,
        invited_by: joining.invited_by,
        access_expires_at,
        role_until: None,
        fallback_role: None,
        suspended_at: None,
        version: 1,
    })
}
