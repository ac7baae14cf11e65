//! Reading a tenant's [`MemberCounts`], and taking it anew.

use std::{cmp::Reverse, collections::HashMap, sync::Arc};

use super::second_factor;
use crate::{
    db::{Conn, columns, sql},
    model::{Permission, Result, Role, RoleId, TenantId, Timestamp, counts::MemberCounts, member::Counted},
    service::{Actor, App, roles},
};

columns!(Counted { role: "role_id", status, has_two_factor: "has_second_factor" });

pub async fn of(conn: &mut Conn, tenant: &TenantId) -> Result<MemberCounts> {
    sql("SELECT census FROM tenants WHERE id = $1").bind(tenant).one(conn).await
}

/// The team in a few numbers.
pub struct Glance {
    /// Those that someone holds, the most common first.
    pub roles: Vec<(Arc<Role>, i64)>,
    pub growth: Vec<(Timestamp, i64)>,
    /// How many active members have it, and how many there are. It is for reviewers to know.
    pub two_factor: Option<(i64, i64)>,
}

pub async fn glance(app: &App, actor: &Actor) -> Result<Glance> {
    actor.require(Permission::TeamView)?;
    let (conn, tenant) = (&mut app.db.reader(), &actor.tenant.id);
    let (counts, book) = (of(conn, tenant).await?, roles::book(app, conn, tenant).await?);
    let held = counts.roles.iter().filter_map(|(id, tally)| Some((book.get(*id)?.clone(), tally.with(None))));
    let (mut roles, all) = (held.collect::<Vec<_>>(), counts.of(|_| true));
    roles.sort_by_key(|(_, count)| Reverse(*count));
    let two_factor = actor.holds(Permission::TeamReview).then_some((all.with_two_factor, all.active));
    Ok(Glance { roles, growth: counts.growth(app.now()), two_factor })
}

/// From the members and their history.
pub async fn take(conn: &mut Conn, tenant: &TenantId) -> Result<MemberCounts> {
    let mut counts = MemberCounts::default();
    let query =
        sql("SELECT ").push(Counted::columns()).push(", COUNT(*) FROM members WHERE tenant_id = $1 GROUP BY 1, 2, 3");
    for (counted, number) in query.bind(tenant).all(conn).await? {
        counts.add(counted, number);
    }
    let steps = sql("SELECT MIN(since), TRUE FROM member_states WHERE tenant_id = $1 GROUP BY member_id
                     UNION ALL SELECT since, FALSE FROM member_states WHERE tenant_id = $1 AND status IS NULL
                     ORDER BY 1");
    let mut size = 0;
    for (moment, has_come) in steps.bind(tenant).all::<(Timestamp, bool)>(conn).await? {
        size += if has_come { 1 } else { -1 };
        counts.note_size(moment, size);
    }
    Ok(counts)
}

/// Formats before 4 had none, and format 4 counted only authenticator apps.
pub(in crate::service) async fn take_all(conn: &mut Conn) -> Result<()> {
    second_factor::note_all(conn).await?;
    for tenant in sql("SELECT id FROM tenants WHERE deleted_at IS NULL").all(conn).await? {
        let counts = serde_json::to_string(&take(conn, &tenant).await?)?;
        sql("UPDATE tenants SET census = $2 WHERE id = $1").bind(tenant).bind(counts).run(conn).await?;
    }
    Ok(())
}

pub async fn by_role(app: &App, actor: &Actor) -> Result<HashMap<RoleId, i64>> {
    actor.require(Permission::TeamView)?;
    let counts = of(&mut app.db.reader(), &actor.tenant.id).await?;
    Ok(counts.roles.into_iter().map(|(role, tally)| (role, tally.with(None))).collect())
}

pub async fn assignments_by_role(app: &App, actor: &Actor) -> Result<HashMap<RoleId, i64>> {
    actor.require(Permission::TeamView)?;
    let query = sql("SELECT role_id, COUNT(*) FROM role_assignments WHERE tenant_id = $1 AND ended_at = 0 GROUP BY 1");
    Ok(query.bind(&actor.tenant.id).all(&mut app.db.reader()).await?.into_iter().collect())
}
