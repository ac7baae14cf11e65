//! Who gave access, and on what authority.
//!
//! Every grant is an event that names its [`Holder`](crate::service::change::Holder). One that rests on a temporary
//! role is kept, and flags its member in reviews until someone independent decides on them.

use std::collections::HashMap;

use crate::{
    db::{Conn, from_row, sql},
    model::{
        InvitationId, MemberId, Result, RoleId, TenantId,
        review::{Basis, FlaggedGrant},
        role::StoredRole,
    },
    service::{Actor, runtime::change::Change},
};

from_row!(FlaggedGrant { grantor, basis });

/// Why what the actor grants is flagged, if it is. A flag passes on, or one more invitation would wash it off.
pub async fn basis_of(change: &mut Change<'_>, actor: &Actor) -> Result<Option<Basis>> {
    basis_of_member(change, actor.member_id(), actor.is_on_temporary_role).await
}

pub async fn basis_of_member(
    change: &mut Change<'_>,
    id: MemberId,
    is_on_temporary_role: bool,
) -> Result<Option<Basis>> {
    if is_on_temporary_role || has_temporary_assignment(change, id).await? {
        return Ok(Some(Basis::TemporaryRole));
    }
    let is_flagged =
        || sql("SELECT EXISTS (SELECT 1 FROM grants WHERE member_id = $1 AND kind <> 'credential')").bind(id);
    Ok((change.state.has_flagged_grants && is_flagged().one(change).await?).then_some(Basis::UnreviewedGrant))
}

/// One that holds something which their own role does not.
async fn has_temporary_assignment(change: &mut Change<'_>, id: MemberId) -> Result<bool> {
    if !change.state.has_assignments || change.state.next_deadline.is_none() {
        return Ok(false);
    }
    let query = sql("SELECT DISTINCT m.role_id, o.name, o.description, o.permissions, a.role_id, r.name, r.description, r.permissions
         FROM role_assignments a JOIN members m ON m.id = $2
         LEFT JOIN roles r ON r.id = a.role_id LEFT JOIN roles o ON o.id = m.role_id
         WHERE a.tenant_id = $1 AND a.until IS NOT NULL AND a.ended_at = 0
         AND (a.member_id = $2 OR a.group_id IN (SELECT group_id FROM group_members WHERE member_id = $2))");
    let catalogue = &change.app.catalogue;
    for (own, assigned) in query.bind(&change.tenant.id).bind(id).all::<(StoredRole, StoredRole)>(change).await? {
        if !own.resolve(catalogue)?.permissions.covers(assigned.resolve(catalogue)?.permissions.carried(true)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether the actor's decision on a member with these grants settles them.
pub fn is_independent(change: &Change<'_>, actor: &Actor, flagged: &[FlaggedGrant]) -> bool {
    actor.role.id == RoleId::OWNER
        || change.flag.is_none() && flagged.iter().all(|grant| grant.grantor.id != actor.user.id)
}

/// The flagged grants of all members, or of one.
pub async fn of_members(
    conn: &mut Conn,
    tenant: &TenantId,
    members: &[MemberId],
) -> Result<HashMap<MemberId, Vec<FlaggedGrant>>> {
    let query = sql(
        "SELECT DISTINCT member_id, grantor_id, grantor_name, basis FROM grants WHERE tenant_id = $1 AND member_id IN ",
    );
    let mut found = HashMap::<_, Vec<_>>::new();
    for (member, grant) in query.bind(tenant).push_list(members).push(" ORDER BY 2, 4").all(conn).await? {
        found.entry(member).or_default().push(grant);
    }
    Ok(found)
}

/// Gives a new member what was granted to their invitation.
pub async fn pass_on(change: &mut Change<'_>, from: InvitationId, to: MemberId, is_handed_over: bool) -> Result<()> {
    if change.state.has_flagged_grants {
        sql("UPDATE grants SET member_id = $2, invitation_id = NULL
             WHERE invitation_id = $1 AND (kind = 'access' OR $3)")
        .bind(from)
        .bind(to)
        .bind(is_handed_over)
        .run(change)
        .await?;
    }
    Ok(())
}

/// For an invite link that has been replaced.
pub async fn forget_link(change: &mut Change<'_>, invitation: InvitationId) -> Result<()> {
    if change.state.has_flagged_grants {
        sql("DELETE FROM grants WHERE invitation_id = $1 AND kind = 'link'").bind(invitation).run(change).await?;
    }
    Ok(())
}

pub async fn settle(conn: &mut Conn, members: &[MemberId]) -> Result<()> {
    for members in members.chunks(500) {
        sql("DELETE FROM grants WHERE member_id IN ").push_list(members).run(conn).await?;
    }
    Ok(())
}
