//! Who had which access at a past moment.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    db::{Conn, Statement, sql},
    model::{
        AssignmentId, Error, GroupId, GroupRef, Keyword, MemberId, Permission, PermissionSet, Person, ResourceKey,
        Result, RoleId, RoleRef, TenantId, Timestamp, activity::Action, counts::MemberCounts, error::ForField,
        group::GroupBook, member::MemberStatus, paging::Window, text,
    },
    service::{Actor, App, Streamed, groups, roles::catalogue},
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// The state at the end of this second.
    #[param(value_type = String, format = DateTime, example = "2026-03-03T12:00:00Z")]
    pub at: Timestamp,
    /// Only those who could use this permission.
    #[param(example = "orders.refund")]
    pub permission: Option<String>,
    /// Counts the assignments on it too. Nobody could do anything there before it existed.
    pub resource: Option<String>,
    /// Without `page` and `per_page`, the list is uncut.
    #[param(minimum = 1)]
    pub page: Option<u32>,
    #[param(minimum = 1, maximum = 200)]
    pub per_page: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct History {
    pub at: Timestamp,
    /// All that match, on any page.
    #[schema(examples(1))]
    pub total: i64,
    pub members: Vec<PastMember>,
}

#[derive(Serialize, ToSchema)]
pub struct PastMember {
    pub id: MemberId,
    pub user: Person,
    pub role: RoleRef,
    pub status: MemberStatus,
    /// Present, and true, if the account was disabled then, or the tenant suspended.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(examples(true))]
    pub disabled: bool,
    /// The groups that the member was in, under their latest names.
    pub groups: Vec<GroupRef>,
    /// Present if they had any that applied everywhere, or on the resource that was asked about.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub role_assignments: Vec<PastAssignment>,
    /// What the role and those held then. A suspended member could use none of it.
    #[schema(examples("dashboard.view"))]
    pub permissions: Arc<Vec<String>>,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct PastAssignment {
    pub id: AssignmentId,
    pub role: RoleRef,
    /// Null is everywhere.
    pub resource: Option<ResourceKey>,
    /// The group through which they had it.
    pub group_id: Option<GroupId>,
}

pub async fn members_at(app: &App, actor: &Actor, query: &HistoryQuery) -> Result<Streamed<History, PastMember>> {
    actor.require(Permission::ActivityView)?;
    let window = Window::parse(query.page, query.per_page)?;
    // A minute's grace, for a client whose clock is ahead.
    if query.at > app.now() + 60 {
        return Err(Error::invalid("at", "That time is in the future. Choose one in the past."));
    }
    let mut snapshot = app.db.snapshot().await?;
    let permission = query.permission.as_ref().filter(|name| !name.is_empty());
    if let Some(name) = permission
        && (name.contains('\0') || !catalogue::ever_had(&mut snapshot, name).await?)
    {
        return Err(Error::invalid("permission", format!("There has never been a permission {}.", text::quoted(name))));
    }
    let (tenant, at) = (actor.tenant.id.clone(), query.at);
    let roles = roles_at(&mut snapshot, &tenant, at).await?;
    // Suspending and restoring the organization take turns.
    let turns = sql("SELECT COUNT(*) FROM activity WHERE tenant_id = $1 AND created_at <= $2 AND action IN ");
    let turns = turns.bind(&tenant).bind(at).push_list([Action::TenantSuspended, Action::TenantRestored]);
    let mut was_open = turns.one::<i64>(&mut snapshot).await? % 2 == 0;
    let resource = asked_resource(app, &mut snapshot, &tenant, query.resource.as_deref()).await?;
    if let Some(resource) = &resource {
        let existed =
            sql("SELECT EXISTS (SELECT 1 FROM resources WHERE tenant_id = $1 AND reference = $3 AND ").push(EXISTED);
        was_open &= existed.push(")").bind(&tenant).bind(at).bind(resource).one::<bool>(&mut snapshot).await?;
    }
    let holding =
        |name| roles.iter().filter(|(_, (_, held))| was_open && held.contains(name)).map(|(id, _)| *id).collect();
    let (able, groups) = (permission.map(holding), groups::book_at(&mut snapshot, &tenant, at).await?);
    let any = sql("SELECT EXISTS (SELECT 1 FROM role_assignments WHERE tenant_id = $1)").bind(&tenant);
    let (had_assignments, permission) = (any.one(&mut snapshot).await?, permission.cloned());
    let past = Past { tenant, at, roles, groups, able, permission, resource, had_assignments };
    let total = past.count(&mut snapshot).await?;
    if window.is_some() || total <= Window::BATCH.limit {
        let members = past.members(&mut snapshot, MemberId(0), window).await?;
        return Ok(Streamed { head: History { at, total, members }, items: None });
    }
    let batches = stream::try_unfold((app.db.reader(), past, MemberId(0)), |(mut conn, past, after)| async move {
        let batch = past.members(&mut conn, after, Some(Window::BATCH)).await?;
        Ok(batch.last().map(|last| last.id).map(|after| (batch, (conn, past, after))))
    });
    Ok(Streamed { head: History { at, total, members: Vec::new() }, items: Some(batches.boxed()) })
}

/// One whose type has left the catalogue can be asked about too.
async fn asked_resource(
    app: &App,
    conn: &mut Conn,
    tenant: &TenantId,
    input: Option<&str>,
) -> Result<Option<ResourceKey>> {
    let Some(input) = input.filter(|input| !input.is_empty()) else { return Ok(None) };
    let stored = sql("SELECT reference FROM resources WHERE tenant_id = $1 AND reference = $2 LIMIT 1").bind(tenant);
    match ResourceKey::parse(&app.catalogue, input) {
        Ok(key) => Ok(Some(key)),
        Err(message) => {
            stored.bind(input.replace('\0', "")).optional(conn).await?.map(Some).ok_or(message).for_field("resource")
        }
    }
}

/// Of a resource or an assignment, at the moment `$2`.
const EXISTED: &str = "created_at <= $2 AND (ended_at = 0 OR ended_at > $2)";

fn is_carried(permission: &str, is_on_resource: bool) -> bool {
    Permission::parse(permission).is_none_or(|own| PermissionSet::ALL.carried(is_on_resource).has(own))
}

/// A tenant at one moment.
struct Past {
    tenant: TenantId,
    at: Timestamp,
    roles: HashMap<RoleId, (String, Arc<Vec<String>>)>,
    groups: GroupBook,
    /// The roles with the permission that was asked about. Only their active holders are meant.
    able: Option<Vec<RoleId>>,
    permission: Option<String>,
    resource: Option<ResourceKey>,
    /// At any time.
    had_assignments: bool,
}

impl Past {
    /// Over each member's latest state by then.
    fn select(&self, columns: &'static str) -> Statement {
        let query = sql(columns).push(
            " FROM member_states s WHERE tenant_id = $1 AND since <= $2 AND status IS NOT NULL AND NOT EXISTS ( SELECT 1
                 FROM member_states WHERE tenant_id = $1 AND member_id = s.member_id AND since <= $2 AND id > s.id)",
        );
        let query = query.bind(&self.tenant).bind(self.at);
        let Some((roles, permission)) = self.able.as_ref().zip(self.permission.as_ref()) else { return query };
        let mut query = query.push(" AND status = 'active' AND NOT is_disabled AND (role_id IN ").push_list(roles);
        if self.had_assignments {
            let giving = |query: Statement| {
                let places = [None].into_iter().chain(self.resource.as_ref().map(Some));
                let query = Self::assignments(query, places.filter(|place| is_carried(permission, place.is_some())));
                query.push(" AND role_id IN ").push_list(roles)
            };
            query = giving(query.push(" OR member_id IN (SELECT member_id"));
            query = query.push(") OR EXISTS (SELECT 1 FROM team_groups g WHERE ' ' || s.group_slugs || ' ' LIKE '% ' || g.slug || ' %'");
            query = giving(query.push(" AND g.id IN (SELECT group_id")).push("))");
        }
        query.push(")")
    }

    /// Appends the source of the assignments that there were in some places.
    fn assignments<'a>(query: Statement, places: impl Iterator<Item = Option<&'a ResourceKey>>) -> Statement {
        let query =
            query.push(" FROM role_assignments WHERE tenant_id = $1 AND ").push(EXISTED).push(" AND resource IN ");
        query.push_list(places.map(|place| place.map_or("", ResourceKey::as_str)))
    }

    async fn add_assignments(&self, conn: &mut Conn, members: &mut [PastMember]) -> Result<()> {
        let query = sql("SELECT id, member_id, NULLIF(group_id, 0), role_id, NULLIF(resource, '')")
            .bind(&self.tenant)
            .bind(self.at);
        let query = Self::assignments(query, [None, self.resource.as_ref()].into_iter()).push(" AND member_id IN ");
        let query =
            query.push_list(members.iter().map(|member| member.id).chain([MemberId(0)])).push(" ORDER BY id + 0");
        let all = query.all::<(AssignmentId, MemberId, Option<GroupId>, RoleId, Option<ResourceKey>)>(conn).await?;
        for member in members {
            for (id, holder, group_id, role, resource) in &all {
                if *holder != member.id && member.groups.iter().all(|group| Some(group.id) != *group_id) {
                    continue;
                }
                let (name, held) = self.roles.get(role).cloned().unwrap_or_default();
                let is_new =
                    |name: &&String| is_carried(name, resource.is_some()) && !member.permissions.contains(name);
                let new: Vec<_> = held.iter().filter(is_new).cloned().collect();
                Arc::make_mut(&mut member.permissions).extend(new);
                let role = RoleRef { id: *role, name };
                member.role_assignments.push(PastAssignment {
                    id: *id,
                    role,
                    resource: resource.clone(),
                    group_id: *group_id,
                });
            }
        }
        Ok(())
    }

    /// Where nothing has happened since, the tenant's counts have the answer.
    async fn count(&self, conn: &mut Conn) -> Result<i64> {
        let unchanged = sql("SELECT census FROM tenants WHERE id = $1 AND logged_at <= $2
             AND NOT ($3 AND EXISTS (SELECT 1 FROM member_states WHERE tenant_id = $1 AND is_disabled))");
        let unchanged = unchanged.bind(&self.tenant).bind(self.at).bind(self.able.is_some());
        let counts = unchanged.optional::<MemberCounts>(conn).await?;
        match (counts.filter(|_| !self.had_assignments || self.able.is_none()), &self.able) {
            (Some(counts), Some(roles)) => Ok(counts.of(|role| roles.contains(&role)).active),
            (Some(counts), None) => Ok(counts.of(|_| true).with(None)),
            (None, _) => self.select("SELECT COUNT(*)").one(conn).await,
        }
    }

    async fn members(&self, conn: &mut Conn, after: MemberId, window: Option<Window>) -> Result<Vec<PastMember>> {
        let states = self.select("SELECT member_id, user_id, name, email, role_id, status, is_disabled, group_slugs");
        let states = states.push(" AND member_id > ").push_bind(after).push(" ORDER BY member_id").within(window);
        let member = |(id, user, role_id, (status, disabled), slugs): (_, _, _, _, String)| {
            let (name, permissions) = self.roles.get(&role_id).cloned().unwrap_or_default();
            let (role, groups) = (RoleRef { id: role_id, name }, self.groups.stored(&slugs));
            PastMember { id, user, role, status, disabled, groups, role_assignments: Vec::new(), permissions }
        };
        let mut members: Vec<_> = states.all(conn).await?.into_iter().map(member).collect();
        if self.had_assignments {
            self.add_assignments(conn, &mut members).await?;
        }
        Ok(members)
    }
}

/// Each role's name and permissions, under the catalogue of that moment.
async fn roles_at(
    conn: &mut Conn,
    tenant: &TenantId,
    moment: Timestamp,
) -> Result<HashMap<RoleId, (String, Arc<Vec<String>>)>> {
    let mut grants = catalogue::grants_at(conn, moment).await?;
    let existing = grants.get(&RoleId::OWNER.0).cloned().unwrap_or_default();
    let system = catalogue::role_names(conn)
        .await?
        .into_iter()
        .map(|(id, name)| (id, name, grants.remove(&id.0).unwrap_or_default()));
    let query = sql("SELECT role_id, name, permissions FROM role_states WHERE id IN (SELECT MAX(id) FROM role_states
                         WHERE tenant_id = $1 AND since <= $2 GROUP BY role_id)");
    let custom = query.bind(tenant).bind(moment).all::<(RoleId, String, String)>(conn).await?.into_iter().map(
        |(id, name, stored)| {
            let held: HashSet<_> = stored.split(' ').collect();
            (id, name, existing.iter().filter(|known| held.contains(known.as_str())).cloned().collect())
        },
    );
    Ok(system.chain(custom).map(|(id, name, permissions)| (id, (name, permissions.into()))).collect())
}
