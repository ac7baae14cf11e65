//! Searching, sorting and paging the team.

use futures_util::{StreamExt, stream::BoxStream};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{as_seen_by, counts, load};
use crate::{
    db::{Conn, Statement, sql},
    model::{
        Error, GroupId, MemberId, Permission, ResourceKey, Result, RoleId, Timestamp, keyword,
        member::{Member, MemberStatus},
        paging::Window,
        time::DAY,
    },
    service::{
        Actor, App,
        roles::{self, assignments},
        runtime::listing::Search,
    },
};

/// An uncut list is loaded this many members at a time.
const BATCH: usize = 500;
/// Up to this many matches are found first and then sorted. More are met soon enough by going through the order.
const FEW: i64 = 2_000;
/// An end within this time counts as near.
const NEAR: i64 = 14 * DAY;

keyword! {
    /// `pending` lists open invitations instead of members.
    StatusFilter { Active = "active", Suspended = "suspended", Pending = "pending" }
}

keyword! {
    /// Active members who are idle, or whose access or temporary role ends within 14 days. `two_factor_off` is all
    /// without two-factor authentication, and `no_two_factor` those of them who hold sensitive permissions.
    Flag { Idle = "idle", Ending = "ending", NoTwoFactor = "no_two_factor", TwoFactorOff = "two_factor_off" }
}

#[derive(Clone, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct MemberFilter {
    /// Words from a name or address, in any order and case, with or without accents.
    pub q: Option<String>,
    #[param(value_type = Option<i64>)]
    pub role_id: Option<RoleId>,
    #[param(value_type = Option<i64>)]
    pub group_id: Option<GroupId>,
    /// Those with a role on it, by themselves or through a group.
    pub resource: Option<String>,
    #[param(inline)]
    pub status: Option<StatusFilter>,
    /// `no_two_factor` and `two_factor_off` need `team.review`.
    #[param(inline)]
    pub flag: Option<Flag>,
    /// `joined_at` (the default), `name`, `email`, `role`, `status` or `last_active_at`. A `-` in front reverses it.
    #[param(pattern = "^-?(joined_at|name|email|role|status|last_active_at)$")]
    pub sort: Option<String>,
    /// Without `page` and `per_page`, the list is uncut.
    #[param(minimum = 1)]
    pub page: Option<u32>,
    #[param(minimum = 1, maximum = 200)]
    pub per_page: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::service) enum SortKey {
    Joined,
    Name,
    Email,
    Role,
    Status,
    LastActive,
}

impl MemberFilter {
    pub(in crate::service) fn search(&self) -> Result<Search> {
        Search::parse(self.q.as_deref())
    }

    pub(in crate::service) fn resource(&self, app: &App) -> Result<Option<ResourceKey>> {
        ResourceKey::requested(&app.catalogue, self.resource.as_deref(), "resource")
    }

    /// The key, and the SQL for its direction.
    pub(in crate::service) fn order(&self) -> Result<(SortKey, &'static str)> {
        let sort = self.sort.as_deref().unwrap_or_default();
        let (name, direction) = sort.strip_prefix('-').map_or((sort, ""), |name| (name, " DESC"));
        let key = match name {
            "" | "joined_at" => SortKey::Joined,
            "name" => SortKey::Name,
            "email" => SortKey::Email,
            "role" => SortKey::Role,
            "status" => SortKey::Status,
            "last_active_at" => SortKey::LastActive,
            _ => {
                return Err(Error::invalid(
                    "sort",
                    "Sort by joined_at, name, email, role, status or last_active_at, with a - in front to reverse.",
                ));
            }
        };
        Ok((key, direction))
    }
}

pub struct MemberList {
    /// All that match, on any page.
    pub total: i64,
    pub members: Vec<Member>,
    /// The rest of a long uncut list, which is loaded as it is read.
    pub more: Option<BoxStream<'static, Result<Vec<Member>>>>,
}

/// A filter, checked and ready for SQL.
struct Conditions {
    search: Search,
    role_id: Option<RoleId>,
    group_id: Option<GroupId>,
    resource: Option<ResourceKey>,
    status: Option<MemberStatus>,
    idle_since: Option<Timestamp>,
    ending_by: Option<Timestamp>,
    unprotected_roles: Option<Vec<RoleId>>,
    /// Those whose assignment counts as well.
    sensitive_if_assigned: Vec<RoleId>,
    order: (SortKey, &'static str),
}

impl Conditions {
    async fn new(app: &App, actor: &Actor, filter: &MemberFilter) -> Result<Self> {
        let (conn, tenant) = (&mut app.db.reader(), &actor.tenant.id);
        let status = match filter.status {
            Some(StatusFilter::Suspended) => Some(MemberStatus::Suspended),
            status => (status.is_some() || filter.flag.is_some()).then_some(MemberStatus::Active),
        };
        let mut conditions = Self {
            search: filter.search()?,
            role_id: filter.role_id,
            group_id: filter.group_id,
            resource: filter.resource(app)?,
            status,
            idle_since: None,
            ending_by: None,
            unprotected_roles: None,
            sensitive_if_assigned: Vec::new(),
            order: filter.order()?,
        };
        match filter.flag {
            None => {}
            Some(Flag::Idle) => {
                let days: i64 = sql("SELECT idle_days FROM tenants WHERE id = $1").bind(tenant).one(conn).await?;
                conditions.idle_since = Some(app.now() - days * DAY);
            }
            Some(Flag::Ending) => conditions.ending_by = Some(app.now() + NEAR),
            Some(flag @ (Flag::NoTwoFactor | Flag::TwoFactorOff)) => {
                actor.require(Permission::TeamReview)?;
                let book = roles::book(app, conn, tenant).await?;
                let is_sensitive = |held| !(app.catalogue.sensitive & held).is_empty();
                let meant = book.0.iter().filter(|role| flag == Flag::TwoFactorOff || is_sensitive(role.permissions));
                conditions.unprotected_roles = Some(meant.map(|role| role.id).collect());
                if flag == Flag::NoTwoFactor && actor.authority.has_assignments {
                    let meant = book.0.iter().filter(|role| is_sensitive(role.permissions.carried(true)));
                    conditions.sensitive_if_assigned = meant.map(|role| role.id).collect();
                }
            }
        }
        Ok(conditions)
    }

    fn is_empty(&self) -> bool {
        self.search.is_empty()
            && self.role_id.is_none()
            && self.group_id.is_none()
            && self.resource.is_none()
            && self.status.is_none()
    }

    /// How many match, if the tenant's counts have the answer.
    async fn known_total(&self, conn: &mut Conn, actor: &Actor) -> Result<Option<i64>> {
        if self.is_empty() {
            return Ok(Some(actor.member_count));
        }
        if !self.search.is_empty() || self.group_id.is_some() || self.idle_since.or(self.ending_by).is_some() {
            return Ok(None);
        }
        if self.resource.is_some() || !self.sensitive_if_assigned.is_empty() {
            return Ok(None);
        }
        // The counts say only of active members whether they have two-factor authentication.
        if self.unprotected_roles.is_some() && self.status != Some(MemberStatus::Active) {
            return Ok(None);
        }
        let is_meant = |role| {
            self.role_id.is_none_or(|id| id == role)
                && self.unprotected_roles.as_ref().is_none_or(|roles| roles.contains(&role))
        };
        let tally = counts::of(conn, &actor.tenant.id).await?.of(is_meant);
        Ok(Some(tally.with(self.status) - if self.unprotected_roles.is_some() { tally.with_two_factor } else { 0 }))
    }

    fn narrow(&self, mut query: Statement) -> Statement {
        query = self.search.narrow(query, "m.search_text");
        if let Some(since) = self.idle_since {
            query = query.push(" AND COALESCE(m.last_active_at, m.joined_at) < ").push_bind(since);
            query = query
                .push(" AND NOT EXISTS (SELECT 1 FROM api_keys WHERE member_id = m.id AND last_used_at >= ")
                .push_bind(since)
                .push(")");
        }
        if let Some(end) = self.ending_by {
            query = query
                .push(" AND m.id IN (SELECT id FROM members WHERE tenant_id = $1 AND access_expires_at <= ")
                .push_bind(end)
                .push(" UNION ALL SELECT id FROM members WHERE tenant_id = $1 AND role_until <= ").push_bind(end)
                .push(" UNION ALL SELECT member_id FROM role_assignments WHERE tenant_id = $1 AND until IS NOT NULL AND ended_at = 0 AND until <= ")
                .push_bind(end).push(")");
        }
        if let Some(roles) = &self.unprotected_roles {
            query = query.push(" AND NOT m.has_second_factor AND (m.role_id IN ").push_list(roles);
            if !self.sensitive_if_assigned.is_empty() {
                let sensitive =
                    |query: Statement| query.push(" AND a.role_id IN ").push_list(&self.sensitive_if_assigned);
                query = assignments::members_with(query.push(" OR m.id IN ("), sensitive).push(")");
            }
            query = query.push(")");
        }
        if let Some(resource) = &self.resource {
            query =
                assignments::members_with(query.push(" AND m.id IN ("), |query| assignments::on(query, Some(resource)))
                    .push(")");
        }
        if let Some(group) = self.group_id {
            query = query
                .push(" AND m.id IN (SELECT member_id FROM group_members WHERE group_id = ")
                .push_bind(group)
                .push(")");
        }
        // Spelled out, or the index of suspended members would not be used.
        query.push_if(" AND m.role_id = ", self.role_id).push(match self.status {
            Some(MemberStatus::Active) => " AND m.status = 'active'",
            Some(MemberStatus::Suspended) => " AND m.status = 'suspended'",
            None => "",
        })
    }

    /// Ids rise with the time of joining, and break every tie.
    fn sorted(&self, query: Statement, are_few: bool) -> Statement {
        let (key, direction) = self.order;
        // A first term that is the same for all, and in no index, keeps the planner from going through the order.
        let query = query.push(if are_few { " ORDER BY m.id * 0, " } else { " ORDER BY " });
        let column = match key {
            SortKey::Joined => return query.push("m.id").push(direction),
            SortKey::Name => "substr(m.search_text, 1, 200)",
            SortKey::Email => "u.email",
            SortKey::Role => "m.role_id",
            SortKey::Status => "m.status",
            SortKey::LastActive => "COALESCE(m.last_active_at, 0)",
        };
        query.push(column).push(direction).push(", m.id").push(direction)
    }

    fn over(&self, selection: &'static str, actor: &Actor) -> Statement {
        let needs_users = self.order.0 == SortKey::Email;
        let from = if needs_users { " FROM members m JOIN users u ON u.id = m.user_id" } else { " FROM members m" };
        self.narrow(sql(selection).push(from).push(" WHERE m.tenant_id = $1").bind(&actor.tenant.id))
    }

    async fn count(&self, conn: &mut Conn, actor: &Actor, most: Option<i64>) -> Result<i64> {
        match (self.known_total(conn, actor).await?, most) {
            (Some(total), _) => Ok(total),
            (None, None) => self.over("SELECT COUNT(*)", actor).one(conn).await,
            (None, Some(most)) => {
                let some = self.over("SELECT COUNT(*) FROM (SELECT 1 AS one", actor).push(" LIMIT ").push_bind(most);
                some.push(") matches").one(conn).await
            }
        }
    }
}

pub async fn list(app: &App, actor: &Actor, filter: &MemberFilter) -> Result<MemberList> {
    list_counting_to(app, actor, filter, None).await
}

/// A `total` that has to be counted stops at `most`.
pub async fn list_counting_to(
    app: &App,
    actor: &Actor,
    filter: &MemberFilter,
    most: Option<i64>,
) -> Result<MemberList> {
    actor.require(Permission::TeamView)?;
    let window = Window::parse(filter.page, filter.per_page)?;
    let conditions = Conditions::new(app, actor, filter).await?;
    let conn = &mut app.db.reader();
    let page = async |conn: &mut Conn, are_few| {
        let narrow = |query| conditions.sorted(conditions.narrow(query), are_few).within(window);
        let members = load(app, conn, &actor.tenant.id, narrow).await?;
        Ok::<_, Error>(members.into_iter().map(|member| as_seen_by(actor, member)).collect::<Vec<_>>())
    };
    let length = |members: &[Member]| i64::try_from(members.len()).map_err(Error::internal);
    // No index serves a search. A page that is not full has read everything once, and so has the total.
    if let Some(window) = window.filter(|_| !conditions.search.is_empty()) {
        let members = page(conn, false).await?;
        let found = length(&members)?;
        let is_last = found < window.limit && (found > 0 || window.offset == 0);
        let total = if is_last { window.offset + found } else { conditions.count(conn, actor, most).await? };
        return Ok(MemberList { total, members, more: None });
    }
    let total = conditions.count(conn, actor, most).await?;
    if window.is_none() && total > Window::BATCH.limit {
        return in_batches(
            app,
            actor,
            conditions.sorted(conditions.over("SELECT m.id", actor), false).all(conn).await?,
        );
    }
    let members = page(conn, !conditions.is_empty() && total <= FEW && Some(total) != most).await?;
    Ok(MemberList { total: if window.is_some() { total } else { length(&members)? }, members, more: None })
}

/// The ids fix the order once. No connection is then held while a slow client reads.
fn in_batches(app: &App, actor: &Actor, ids: Vec<MemberId>) -> Result<MemberList> {
    let total = ids.len().try_into().map_err(Error::internal)?;
    let (app, actor) = (app.clone(), actor.clone());
    let more = futures_util::stream::iter(ids).chunks(BATCH).then(move |ids| {
        let (app, actor) = (app.clone(), actor.clone());
        async move { with_ids(&app, &actor, &ids).await }
    });
    Ok(MemberList { total, members: Vec::new(), more: Some(more.boxed()) })
}

/// Those of `ids` that are members, in that order.
pub async fn with_ids(app: &App, actor: &Actor, ids: &[MemberId]) -> Result<Vec<Member>> {
    actor.require(Permission::TeamView)?;
    let mut members =
        load(app, &mut app.db.reader(), &actor.tenant.id, |query| query.push(" AND m.id IN ").push_list(ids)).await?;
    members.sort_by_cached_key(|member| ids.iter().position(|id| *id == member.id));
    Ok(members.into_iter().map(|member| as_seen_by(actor, member)).collect())
}
