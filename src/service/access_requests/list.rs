//! Reading requests. People see their own, and those that they could decide.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{load, pending, within_tenant};
use crate::{
    db::{Statement, sql},
    model::{
        AccessRequestId, Error, Permission, Result, RoleId, TenantRef, access_request::AccessRequest, keyword,
        paging::Window, rules::Act,
    },
    service::{
        Actor, App, SignedIn,
        auth::assigned_roles,
        roles::{self, ceiling::Ceiling},
    },
};

keyword! {
    /// `all` includes those that were closed in about the last 90 days.
    RequestScope { Pending = "pending", All = "all" }
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RequestFilter {
    /// Without it, `pending`.
    #[param(inline)]
    pub status: Option<RequestScope>,
    #[param(minimum = 1)]
    pub page: Option<u32>,
    #[param(minimum = 1, maximum = 200)]
    pub per_page: Option<u32>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct RequestList {
    /// Newest first.
    pub requests: Vec<AccessRequest>,
    /// All that match, on any page.
    #[schema(examples(1))]
    pub total: i64,
}

/// Whose requests to give. This is [`super::check_decider`], for SQL.
struct Reach<'a> {
    actor: &'a Actor,
    under_ceiling: Vec<RoleId>,
    /// On any resource.
    assignable: Vec<RoleId>,
    /// The latest of those that they could decide by their roles on its resource.
    on_own_resources: Vec<AccessRequestId>,
    with_own: bool,
}

impl<'a> Reach<'a> {
    async fn of(app: &App, actor: &'a Actor, with_own: bool) -> Result<Self> {
        let book = roles::choices(app, actor).await?;
        let under_ceiling = book.0.iter().filter(|role| actor.authority.permissions.covers(role.permissions));
        let assignable = book.0.iter().filter(|role| actor.check(Act::Assign(role)).is_ok());
        let mut on_own_resources = Vec::new();
        if actor.authority.has_assignments {
            let query = sql(concat!(
                "SELECT * FROM (SELECT r.id, r.role_id, ",
                assigned_roles!("$1", "$2", "r.resource"),
                " AS assigned FROM access_requests r WHERE r.tenant_id = $1 AND r.resource IS NOT NULL) asked
                 WHERE assigned IS NOT NULL ORDER BY id DESC LIMIT 1000"
            ));
            let query = query.bind(&actor.tenant.id).bind(actor.member_id());
            for (id, role, assigned) in query.all::<(AccessRequestId, RoleId, String)>(&mut app.db.reader()).await? {
                let there = Ceiling::of(app, actor).with(Some(&assigned), true);
                on_own_resources
                    .extend(book.get(role).filter(|role| there.check(Act::Assign(role)).is_ok()).map(|_| id));
            }
        }
        Ok(Self {
            actor,
            under_ceiling: under_ceiling.map(|role| role.id).collect(),
            assignable: assignable.map(|role| role.id).collect(),
            on_own_resources,
            with_own: with_own && actor.api_key().is_none(),
        })
    }

    fn narrow(&self, query: Statement) -> Statement {
        let query = query
            .push(" AND CASE WHEN r.user_id = ")
            .push_bind(self.actor.user.id)
            .push(" THEN ")
            .push_bind(self.with_own);
        let query = query.push(" WHEN r.resource IS NOT NULL THEN r.role_id IN ").push_list(&self.assignable);
        let query = query.push(" OR r.id IN ").push_list(&self.on_own_resources);
        let query = query.push(" WHEN r.member_id IS NULL THEN ").push_bind(self.actor.holds(Permission::TeamInvite));
        let query = query.push(" ELSE ").push_bind(self.actor.holds(Permission::TeamAssignRole)).push(" END");
        let query =
            query.push(" AND (r.user_id = ").push_bind(self.actor.user.id).push(" OR r.resource IS NOT NULL OR TRUE");
        let roles = [
            "r.role_id",
            "COALESCE(m.role_id, r.role_id)",
            "COALESCE(m.next_role_id, r.role_id)",
            "COALESCE(m.fallback_role_id, r.role_id)",
        ];
        roles
            .into_iter()
            .fold(query, |query, role| query.push(" AND ").push(role).push(" IN ").push_list(&self.under_ceiling))
            .push(")")
    }

    async fn list(&self, app: &App, filter: &RequestFilter) -> Result<RequestList> {
        let (conn, tenant) = (&mut app.db.reader(), &self.actor.tenant.id);
        let (window, now) = (Window::parse(filter.page, filter.per_page)?, app.now());
        let matching =
            |query| self.narrow(if filter.status == Some(RequestScope::All) { query } else { pending(query, now) });
        let total = matching(within_tenant("COUNT(*)", tenant)).one(conn).await?;
        if total == 0 {
            return Ok(RequestList::default());
        }
        let found = load(app, conn, tenant, |query| matching(query).push(" ORDER BY r.id DESC").within(window)).await?;
        Ok(RequestList { requests: found.into_iter().map(|request| as_seen_by(self.actor, request)).collect(), total })
    }
}

/// Asking for a role does not show what it holds.
pub(super) fn as_seen_by(actor: &Actor, mut request: AccessRequest) -> AccessRequest {
    if request.user.id == actor.user.id && !actor.holds(Permission::RolesView) {
        (request.adds, request.removes) = (Vec::new(), Vec::new());
    }
    request
}

pub async fn list(app: &App, actor: &Actor, filter: &RequestFilter) -> Result<RequestList> {
    Reach::of(app, actor, true).await?.list(app, filter).await
}

/// The newest of those that wait for someone like the actor.
pub async fn to_decide(app: &App, actor: &Actor, most: u32) -> Result<RequestList> {
    if !actor.holds(Permission::TeamInvite)
        && !actor.holds(Permission::TeamAssignRole)
        && !actor.authority.has_assignments
    {
        return Ok(RequestList::default());
    }
    Reach::of(app, actor, false)
        .await?
        .list(app, &RequestFilter { per_page: Some(most), ..RequestFilter::default() })
        .await
}

pub async fn get(app: &App, actor: &Actor, id: AccessRequestId) -> Result<AccessRequest> {
    let reach = Reach::of(app, actor, true).await?;
    let narrow = |query| reach.narrow(query).push(" AND r.id = ").push_bind(id);
    let found = load(app, &mut app.db.reader(), &actor.tenant.id, narrow).await?.pop();
    found.map(|request| as_seen_by(actor, request)).ok_or_else(|| Error::not_found("request"))
}

/// The actor's open request.
pub async fn own(app: &App, actor: &Actor) -> Result<Option<AccessRequest>> {
    let narrow = |query| pending(query, app.now()).push(" AND r.user_id = ").push_bind(actor.user.id);
    Ok(load(app, &mut app.db.reader(), &actor.tenant.id, narrow).await?.pop().map(|request| as_seen_by(actor, request)))
}

/// The organizations that an account is waiting to join.
pub async fn awaited(app: &App, signed_in: &SignedIn) -> Result<Vec<TenantRef>> {
    let query = sql("SELECT t.id, t.name FROM access_requests r JOIN tenants t ON t.id = r.tenant_id
                     WHERE r.user_id = $1 AND r.member_id IS NULL AND $2");
    let query = pending(query.bind(signed_in.user.id).bind(signed_in.is_full()), app.now());
    query.push(" ORDER BY r.id").all(&mut app.db.reader()).await
}
