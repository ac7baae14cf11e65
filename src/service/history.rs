//! Who had which access at a past moment.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Actor, App, catalogue, groups};
use crate::{
    db::{Conn, sql},
    model::{
        Error, GroupRef, MemberId, Permission, Person, Result, RoleId, RoleRef, TenantId, Timestamp,
        member::MemberStatus, role::SYSTEM_ROLES, text,
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// The state at the end of this second.
    #[param(value_type = String, format = DateTime, example = "2026-03-03T12:00:00Z")]
    pub at: Timestamp,
    /// Only the active members who held this permission.
    #[param(example = "orders.refund")]
    pub permission: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct PastMember {
    pub id: MemberId,
    pub user: Person,
    pub role: RoleRef,
    pub status: MemberStatus,
    /// The groups that the member was in, under their latest names.
    pub groups: Vec<GroupRef>,
    /// What the role held then. A suspended member could use none of it.
    #[schema(examples(json!(["dashboard.view"])))]
    pub permissions: Arc<Vec<String>>,
}

pub async fn members_at(app: &App, actor: &Actor, query: &HistoryQuery) -> Result<Vec<PastMember>> {
    actor.require(Permission::ActivityView)?;
    // A minute's grace, for a client whose clock is ahead.
    if query.at > app.now() + 60 {
        return Err(Error::invalid("at", "That moment is still to come. Choose one in the past."));
    }
    let mut snapshot = app.db.snapshot().await?;
    let permission = query.permission.as_ref().filter(|name| !name.is_empty());
    if let Some(name) = permission
        && (name.contains('\0') || !catalogue::ever_had(&mut snapshot, name).await?)
    {
        return Err(Error::invalid("permission", format!("There has never been a permission {}.", text::quoted(name))));
    }
    let roles = roles_at(&mut snapshot, &actor.tenant.id, query.at).await?;
    let states = sql(
        "SELECT member_id, user_id, name, email, role_id, status, group_slugs FROM member_states
         WHERE id IN (SELECT MAX(id) FROM member_states WHERE tenant_id = $1 AND since <= $2 GROUP BY member_id) AND status IS NOT NULL ORDER BY member_id",
    );
    let states: Vec<(MemberId, Person, RoleId, MemberStatus, String)> =
        states.bind(&actor.tenant.id).bind(query.at).all(&mut snapshot).await?;
    let groups = groups::book_at(&mut snapshot, &actor.tenant.id, query.at).await?;
    let member = |(id, user, role_id, status, slugs): (_, _, _, _, String)| {
        let (name, permissions) = roles.get(&role_id).cloned().unwrap_or_default();
        PastMember { id, user, role: RoleRef { id: role_id, name }, status, groups: groups.stored(&slugs), permissions }
    };
    let could = |member: &PastMember| {
        permission.is_none_or(|name| member.status == MemberStatus::Active && member.permissions.contains(name))
    };
    Ok(states.into_iter().map(member).filter(could).collect())
}

/// Each role's name and permissions, under the catalogue of that moment.
async fn roles_at(
    conn: &mut Conn,
    tenant: &TenantId,
    moment: Timestamp,
) -> Result<HashMap<RoleId, (String, Arc<Vec<String>>)>> {
    let mut grants = catalogue::grants_at(conn, moment).await?;
    let existing = grants.get(&RoleId::OWNER.0).cloned().unwrap_or_default();
    let system = SYSTEM_ROLES.map(|(id, name, _)| (id, name.to_owned(), grants.remove(&id.0).unwrap_or_default()));
    let query = sql(
        "SELECT role_id, name, permissions FROM role_states WHERE id IN (SELECT MAX(id) FROM role_states WHERE tenant_id = $1 AND since <= $2 GROUP BY role_id)",
    );
    let custom = query.bind(tenant).bind(moment).all::<(RoleId, String, String)>(conn).await?.into_iter().map(
        |(id, name, stored)| {
            let held: HashSet<_> = stored.split(' ').collect();
            (id, name, existing.iter().filter(|known| held.contains(known.as_str())).cloned().collect())
        },
    );
    Ok(system.into_iter().chain(custom).map(|(id, name, permissions)| (id, (name, permissions.into()))).collect())
}
