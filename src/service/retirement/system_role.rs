//! Moving the holders of system roles that have left the catalogue.

use std::{collections::BTreeSet, sync::Arc};

use anyhow::bail;

use super::role::{count_uses, replace};
use crate::{
    db::{Conn, sql},
    model::{
        Catalogue, Result, Role, RoleId, TenantId, Timestamp,
        activity::Action,
        detail::Detail,
        text::{counted, listed},
    },
    service::{
        App, access_requests,
        roles::{self, catalogue},
        runtime::change::{Change, Event},
    },
};

/// What can hold the role `$1`, and a query for the tenant of each. `$2` is the present, and `$3` finds it in offers.
const HOLDERS: [(&str, &str); 8] = [
    ("member", "SELECT tenant_id FROM members WHERE $1 IN (role_id, next_role_id, fallback_role_id)"),
    ("assignment", "SELECT tenant_id FROM role_assignments WHERE ended_at = 0 AND role_id = $1"),
    (
        "invitation",
        "SELECT tenant_id FROM invitations WHERE state = 'open' AND (role_id = $1 OR offered_roles LIKE $3)",
    ),
    ("API key", "SELECT m.tenant_id FROM api_keys k JOIN members m ON m.id = k.member_id WHERE k.role_id = $1"),
    (
        "join link",
        "SELECT tenant_id FROM join_links WHERE (role_id = $1 OR offered_roles LIKE $3)
         AND revoked_at IS NULL AND (max_uses IS NULL OR uses < max_uses) AND expires_at > $2",
    ),
    (
        "join request",
        "SELECT r.tenant_id FROM access_requests r JOIN join_links l ON l.id = r.link_id
         WHERE r.status = 'pending' AND r.expires_at > $2 AND l.offered_roles LIKE $3",
    ),
    ("single sign-on connection", "SELECT tenant_id FROM sso_connections WHERE default_role_id = $1"),
    ("directory rule", "SELECT tenant_id FROM team_groups WHERE rule_role_id = $1"),
];

/// By tenant.
async fn count(conn: &mut Conn, holders: &'static str, role: RoleId, now: Timestamp) -> Result<Vec<(TenantId, i64)>> {
    let query = sql("SELECT tenant_id, COUNT(*) FROM (")
        .push(holders)
        .push(") held WHERE $2 > 0 AND $3 <> '' GROUP BY tenant_id");
    query.bind(role).bind(now).bind(format!("% {role}:%")).all(conn).await
}

/// The former roles whose holders are to move, with what they held last. Refuses a catalogue that would strand any.
pub async fn leaving(conn: &mut Conn, next: &Catalogue, now: Timestamp) -> anyhow::Result<Vec<Arc<Role>>> {
    let mut former = catalogue::grants_at(conn, Timestamp(i64::MAX)).await?;
    former.retain(|id, _| next.system_role(RoleId(*id)).is_none());
    if former.is_empty() {
        return Ok(Vec::new());
    }
    // Another instance may be giving one of them just now. Its next transaction will be refused.
    conn.exclude_other_writers().await?;
    let (mut names, mut leaving, mut stranded) = (catalogue::role_names(conn).await?, Vec::new(), Vec::new());
    for (id, permissions) in former {
        let (id, permissions) = (RoleId(id), next.stored_set(&permissions.join(" ")));
        let name = names.remove(&id).unwrap_or_default();
        if next.replacements.contains_key(&id) {
            leaving.push(Arc::new(Role { id, name, title: None, description: String::new(), permissions }));
            continue;
        }
        let mut uses = Vec::new();
        for (noun, holders) in HOLDERS {
            let total: i64 = count(conn, holders, id, now).await?.iter().map(|(_, count)| count).sum();
            uses.extend((total > 0).then(|| counted(total, noun)));
        }
        stranded.extend((!uses.is_empty()).then(|| format!("{name} ({})", uses.join(", "))));
    }
    if !stranded.is_empty() {
        let roles = listed(&stranded, stranded.len());
        bail!(
            "the catalogue lacks roles that are still held: {roles}. List each under [[roles]], or name it in another role's `replaces`"
        );
    }
    Ok(leaving)
}

/// `app` has the leaving roles too. After a crash, the next start moves the rest.
pub async fn move_holders(app: &App, role: &Role) -> Result<()> {
    let Some(next) = app.catalogue.replacements.get(&role.id) else { return Ok(()) };
    let (replacement, mut tenants) = (roles::system(app, *next)?, BTreeSet::new());
    for (_, holders) in HOLDERS {
        tenants.extend(
            count(&mut app.db.reader(), holders, role.id, app.now()).await?.into_iter().map(|(tenant, _)| tenant),
        );
    }

    for tenant in &tenants {
        while !Box::pin(step(app, tenant, role, &replacement)).await? {}
    }
    // Someone who left with it comes back with no more than its successor.
    let left = sql("UPDATE removals SET role_id = $2 WHERE role_id = $1").bind(role.id).bind(replacement.id);
    left.run(&mut app.db.writer()).await?;
    tracing::info!(organizations = tenants.len(), "moved the holders of {} to {}", role.name, replacement.name);
    Ok(())
}

async fn step(app: &App, tenant: &TenantId, role: &Role, replacement: &Arc<Role>) -> Result<bool> {
    let mut change = Change::begin(app, tenant).await?;
    change.is_by_operator = true;
    for update in [
        "UPDATE sso_connections SET default_role_id = $3 WHERE tenant_id = $1 AND default_role_id = $2",
        "UPDATE team_groups SET rule_role_id = $3 WHERE tenant_id = $1 AND rule_role_id = $2",
        "UPDATE members SET former_mapped_role_id = $3 WHERE tenant_id = $1 AND former_mapped_role_id = $2",
    ] {
        sql(update).bind(tenant).bind(role.id).bind(replacement.id).run(&mut change).await?;
    }
    let now = change.now;
    let uses = count_uses(&mut change, tenant, role.id, now).await?;
    let is_done = replace(&mut change, None, role, replacement, &uses).await?;
    if is_done {
        let event = Event::new(Action::RoleDeleted).role(role.id).with(Detail::Name, &role.name);
        change.record(event.with(Detail::Replacement, &replacement.name))?;
    }
    change.commit().await.map(|()| is_done)
}

/// Nobody could approve a request for a role that is gone.
pub async fn cancel_requests(app: &App) -> Result<()> {
    let asked =
        sql("SELECT DISTINCT tenant_id, role_id FROM access_requests WHERE status = 'pending' AND expires_at > $1");
    for (tenant, role) in asked.bind(app.now()).all::<(TenantId, RoleId)>(&mut app.db.reader()).await? {
        if role.is_system() && app.catalogue.system_role(role).is_none() {
            let mut change = Change::begin(app, &tenant).await?;
            access_requests::cancel_for_role(&mut change, role).await?;
            change.commit().await?;
        }
    }
    Ok(())
}
