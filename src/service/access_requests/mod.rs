//! Members' requests for a role, and outsiders' requests to join.

pub mod ask;
pub mod decide;
pub(super) mod expiry;
pub mod list;

use futures_util::future::BoxFuture;

use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        AccessRequestId, JoinLinkId, MemberId, Permission, PermissionSet, Person, ResourceKey, Result, Role, RoleId,
        RoleRef, TenantId, Timestamp, User, UserId, UserRef,
        access_request::{AccessRequest, RequestStatus},
        activity::Action,
        detail::{Cause, Detail},
        member::Member,
        role::usual_title,
        rules::{Act, Authority, Denial, Verb},
    },
    service::{
        App,
        auth::assigned_roles,
        resources::offers::OfferBook,
        roles,
        runtime::change::{Change, Distrust, Effect, Event},
    },
};

/// What granting a request that names no resource would take by hand. Without a member, it is a request to join.
fn check_decider(authority: &Authority, member: Option<&Member>, role: &Role) -> Result<(), Denial> {
    let Some(member) = member else { return authority.check(Act::Grant(Permission::TeamInvite, role)) };
    authority.check(Act::On(Verb::ChangeRole, member))?;
    authority.check(Act::Grant(Permission::TeamAssignRole, role))
}

struct RequestRow {
    id: AccessRequestId,
    /// As the tenant last knew them.
    known_as: Person,
    user: Person,
    member_id: Option<MemberId>,
    held_role_id: Option<RoleId>,
    /// A request without an end is for the permanent role, whatever temporary one they have.
    replaced_role_id: Option<RoleId>,
    link_id: Option<JoinLinkId>,
    was_removed: bool,
    role: RoleRef,
    resource: Option<ResourceKey>,
    resource_name: Option<String>,
    assigned_there: Option<String>,
    offered_roles: String,
    reason: Option<String>,
    minutes: Option<i64>,
    status: RequestStatus,
    decided_by: Option<UserRef>,
    decided_at: Option<Timestamp>,
    note: Option<String>,
    expires_at: Timestamp,
    created_at: Timestamp,
}

columns!(RequestRow as r {
    id,
    known_as: "r.user_id, r.user_name, r.user_email",
    user: "u.id, u.name, u.email",
    member_id,
    held_role_id: "m.role_id",
    replaced_role_id: "COALESCE(CASE WHEN r.minutes IS NULL THEN m.fallback_role_id END, m.role_id)",
    link_id,
    was_removed,
    role: "r.role_id, r.role_name",
    resource,
    resource_name,
    assigned_there: assigned_roles!("r.tenant_id", "m.id", "r.resource"),
    offered_roles: "COALESCE((SELECT offered_roles FROM join_links WHERE id = r.link_id), '')",
    reason,
    minutes,
    status,
    decided_by: "r.decided_by_id, r.decided_by_name",
    decided_at,
    note,
    expires_at,
    created_at,
});

/// Follows a selection, over requests `r`, their users `u` and their members `m`.
fn within_tenant(selection: &'static str, tenant: &TenantId) -> Statement {
    sql("SELECT ")
        .push(selection)
        .push(
            " FROM access_requests r JOIN users u ON u.id = r.user_id LEFT JOIN members m ON m.id = r.member_id
             WHERE r.tenant_id = $1",
        )
        .bind(tenant)
}

fn pending(query: Statement, now: Timestamp) -> Statement {
    query.push(" AND r.status = 'pending' AND r.expires_at > ").push_bind(now)
}

/// `narrow` appends conditions and an order.
async fn load(
    app: &App,
    conn: &mut Conn,
    tenant: &TenantId,
    narrow: impl FnOnce(Statement) -> Statement,
) -> Result<Vec<AccessRequest>> {
    let rows: Vec<RequestRow> = narrow(within_tenant(RequestRow::columns(), tenant)).all(conn).await?;
    let (book, now) = (roles::book_if(!rows.is_empty(), app, conn, tenant).await?, app.now());
    let offers = OfferBook::of(app, conn, tenant, rows.iter().map(|row| row.offered_roles.as_str()).collect()).await?;
    let describe = |row: RequestRow| {
        let status = if row.status == RequestStatus::Pending && row.expires_at <= now {
            RequestStatus::Expired
        } else {
            row.status
        };
        let permissions = |id: Option<RoleId>| {
            let role = id.filter(|_| status == RequestStatus::Pending).and_then(|id| book.get(id));
            role.map_or_else(PermissionSet::default, |role| role.permissions)
        };
        let (mut wanted, mut held) = (permissions(Some(row.role.id)), permissions(row.replaced_role_id));
        if row.resource.is_some() {
            let there = held | app.catalogue.assigned_set(&row.assigned_there.unwrap_or_default());
            (wanted, held) = (wanted.carried(true) - there, PermissionSet::default());
        }
        AccessRequest {
            id: row.id,
            // Approving admits the account as it is now.
            user: if status == RequestStatus::Pending { row.user } else { row.known_as },
            member_id: row.member_id,
            join_link_id: row.link_id,
            previously_removed: row.was_removed,
            role_title: book.get(row.role.id).map_or_else(|| usual_title(&row.role.name), |role| role.title()),
            resource: row.resource,
            resource_name: row.resource_name,
            role_assignments: offers.stored(&row.offered_roles),
            role: book.get(row.role.id).map_or(row.role, |role| role.to_ref()),
            current_role: row.held_role_id.and_then(|id| book.get(id)).map(|role| role.to_ref()),
            reason: row.reason,
            minutes: row.minutes,
            status,
            adds: app.catalogue.names(wanted - held),
            removes: app.catalogue.names(held - wanted),
            decided_by: row.decided_by,
            decided_at: row.decided_at,
            note: row.note,
            expires_at: row.expires_at,
            created_at: row.created_at,
        }
    };
    Ok(rows.into_iter().map(describe).collect())
}

async fn load_within(
    change: &mut Change<'_>,
    narrow: impl FnOnce(Statement) -> Statement,
) -> Result<Vec<AccessRequest>> {
    let (app, tenant) = (change.app, change.tenant.id.clone());
    load(app, change, &tenant, narrow).await
}

fn event(action: Action, request: &AccessRequest) -> Event {
    Event::new(action)
        .about_person(request.user.clone(), request.member_id)
        .role(request.role.id)
        .with(Detail::RequestId, request.id)
        .with(Detail::Role, &request.role.name)
        .with(Detail::Resource, &request.resource)
        .with(Detail::ResourceName, &request.resource_name)
        .with(Detail::Reason, &request.reason)
        .with(Detail::Minutes, request.minutes)
        .with(Detail::JoinLinkId, request.join_link_id)
}

/// Cancels the open requests that `narrow` picks. A tenant that never had one costs no query.
fn cancel<'a>(
    change: &'a mut Change<'_>,
    cause: Cause,
    narrow: impl FnOnce(Statement) -> Statement + Send + 'a,
) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
        if !change.state.has_requests {
            return Ok(());
        }
        let now = change.now;
        for request in load_within(change, |query| narrow(pending(query, now)).push(" ORDER BY r.id")).await? {
            sql("UPDATE access_requests SET status = 'cancelled' WHERE id = $1").bind(request.id).run(change).await?;
            change.record(event(Action::AccessRequestCancelled, &request).saying(cause))?;
        }
        Ok(())
    })
}

pub(super) async fn react(change: &mut Change<'_>, effects: &[Effect]) -> Result<()> {
    for effect in effects.iter().filter(|_| change.state.has_requests).collect::<Vec<_>>() {
        match effect {
            Effect::Joined { member, .. } => {
                note_person(change, &member.user).await?;
                cancel_of(change, member.user.id, Cause::Joined).await?;
            }
            Effect::Changed(member) => cancel_if_moot(change, member).await?,
            Effect::ResourceDeleted(resource) => {
                cancel(change, Cause::ResourceDeleted, |query| query.push(" AND r.resource = ").push_bind(resource))
                    .await?;
            }
            Effect::Assigned { member, role, resource } => {
                cancel(change, Cause::MemberChanged, |query| {
                    let query =
                        query.push(" AND r.member_id = ").push_bind(*member).push(" AND r.role_id = ").push_bind(*role);
                    query.push(" AND r.resource = ").push_bind(resource)
                })
                .await?;
            }
            Effect::Renamed(member) => note_person(change, &member.user).await?,
            Effect::Leaving { member, .. } => cancel_of(change, member.user.id, Cause::MemberGone).await?,
            Effect::Distrusted { user, reach: Distrust::Everything(cause), .. } => {
                cancel_of(change, *user, *cause).await?;
            }
            _ => {}
        }
    }
    Ok(())
}

async fn note_person(change: &mut Change<'_>, user: &User) -> Result<()> {
    let update =
        sql("UPDATE access_requests SET user_name = $3, user_email = $4 WHERE user_id = $2 AND tenant_id = $1");
    update.bind(&change.tenant.id).bind(user.id).bind(&user.name).bind(&user.email).run(change).await.map(drop)
}

async fn cancel_of(change: &mut Change<'_>, user: UserId, cause: Cause) -> Result<()> {
    cancel(change, cause, move |query| query.push(" AND r.user_id = ").push_bind(user)).await
}

pub(super) async fn cancel_for_role(change: &mut Change<'_>, role: RoleId) -> Result<()> {
    cancel(change, Cause::RoleDeleted, move |query| query.push(" AND r.role_id = ").push_bind(role)).await
}

/// For a member who has just changed: nobody could approve their request, or they hold all that it asks for.
async fn cancel_if_moot(change: &mut Change<'_>, member: &Member) -> Result<()> {
    let is_moot = |role: &Role| {
        !member.is_active() || member.role_from_directory || member.lasting_role().permissions.covers(role.permissions)
    };
    let moot: Vec<_> =
        roles::book_within(change).await?.0.iter().filter(|role| is_moot(role)).map(|role| role.id).collect();
    let elsewhere = if member.is_active() && !member.is_owner() { " AND r.resource IS NULL" } else { "" };
    let user = member.user.id;
    cancel(change, Cause::MemberChanged, move |query| {
        query.push(" AND r.user_id = ").push_bind(user).push(" AND r.role_id IN ").push_list(moot).push(elsewhere)
    })
    .await
}
