//! Reading groups.

pub mod edit;

use std::collections::BTreeSet;

use futures_util::future::BoxFuture;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        Code, Error, GroupId, GroupRef, Permission, Result, TenantId, Timestamp,
        activity::Action,
        detail::Detail,
        error::ForField,
        group::{self, GroupBook},
        search,
    },
    service::{
        Actor, App,
        roles::ceiling::Ceiling,
        runtime::change::{Change, Event},
    },
};

#[derive(Clone, Serialize, ToSchema)]
pub struct Group {
    pub id: GroupId,
    /// What the product checks for. It outlasts a rename, and is never reused.
    #[schema(examples("berlin-store"))]
    pub slug: String,
    #[schema(examples("Berlin store"))]
    pub name: String,
    /// Only the directory changes such a group.
    pub managed_by_directory: bool,
    /// Suspended members count too.
    #[schema(examples(12))]
    pub member_count: i64,
    pub created_at: Timestamp,
}

columns!(Group {
    id,
    slug,
    name,
    managed_by_directory: "directory_name IS NOT NULL",
    member_count: "(SELECT COUNT(*) FROM group_members WHERE group_id = g.id)",
    created_at,
});

impl Group {
    pub fn to_ref(&self) -> GroupRef {
        GroupRef {
            id: self.id,
            slug: self.slug.clone(),
            name: self.name.clone(),
            managed_by_directory: self.managed_by_directory,
        }
    }
}

fn select(tenant: &TenantId) -> Statement {
    sql("SELECT ")
        .push(Group::columns())
        .push(" FROM team_groups g WHERE tenant_id = $1 AND deleted_at IS NULL")
        .bind(tenant)
}

fn select_refs(tenant: &TenantId) -> Statement {
    select_refs_and("", tenant)
}

fn select_refs_and(more: &'static str, tenant: &TenantId) -> Statement {
    let query = sql("SELECT id, slug, name, directory_name IS NOT NULL").push(more);
    query.push(" FROM team_groups WHERE tenant_id = $1 AND deleted_at IS NULL").bind(tenant)
}

/// In order of name.
pub async fn list(app: &App, actor: &Actor) -> Result<Vec<Group>> {
    actor.require(Permission::TeamView)?;
    let mut groups: Vec<Group> = select(&actor.tenant.id).all(&mut app.db.reader()).await?;
    groups.sort_by_cached_key(|group| (search::fold(&group.name), group.id));
    Ok(groups)
}

pub async fn get(app: &App, actor: &Actor, id: GroupId) -> Result<Group> {
    actor.require(Permission::TeamView)?;
    find(&mut app.db.reader(), &actor.tenant.id, id).await
}

async fn find(conn: &mut Conn, tenant: &TenantId, id: GroupId) -> Result<Group> {
    select(tenant).push(" AND id = ").push_bind(id).optional(conn).await?.ok_or_else(|| Error::not_found("group"))
}

pub(super) async fn expect(change: &mut Change<'_>, id: GroupId) -> Result<GroupRef> {
    let found = select_refs(&change.tenant.id).push(" AND id = ").push_bind(id).optional(change).await?;
    found.ok_or_else(|| Error::not_found("group"))
}

/// A group that people may change.
pub(super) async fn expect_own(change: &mut Change<'_>, id: GroupId) -> Result<GroupRef> {
    expect(change, id).await?.by_hand().map_err(|message| Error::forbidden(Code::ManagedByDirectory, message))
}

/// For pickers and filters, in order of slug. Whoever sees members or fills groups needs their names.
pub async fn choices(app: &App, actor: &Actor) -> Result<Vec<GroupRef>> {
    let is_needed = actor.has_groups && (actor.holds(Permission::TeamView) || actor.holds(Permission::TeamAssignRole));
    Ok(if is_needed { book(&mut app.db.reader(), &actor.tenant.id).await?.0 } else { Vec::new() })
}

async fn book(conn: &mut Conn, tenant: &TenantId) -> Result<GroupBook> {
    select_refs(tenant).push(" ORDER BY slug").all(conn).await.map(GroupBook)
}

pub(super) async fn book_within(change: &mut Change<'_>) -> Result<GroupBook> {
    let tenant = change.tenant.id.clone();
    book(change, &tenant).await
}

/// The groups in some stored lists of slugs, each with its `assigned_role_ids`. Lists that are all empty cost no query.
pub(super) fn with_assigned_roles<'a>(
    conn: &'a mut Conn,
    tenant: &'a TenantId,
    lists: Vec<&'a str>,
) -> BoxFuture<'a, Result<Vec<(GroupRef, String)>>> {
    Box::pin(async move {
        let slugs: BTreeSet<_> = lists.into_iter().flat_map(str::split_ascii_whitespace).collect();
        let query = select_refs_and(", assigned_role_ids", tenant);
        let query = match slugs.len() {
            0 => return Ok(Vec::new()),
            1..=20 => query.push(" AND slug IN ").push_list(slugs),
            _ => query,
        };
        query.push(" ORDER BY slug").all(conn).await
    })
}

pub(super) async fn book_of(conn: &mut Conn, tenant: &TenantId, lists: Vec<&str>) -> Result<GroupBook> {
    Ok(GroupBook(with_assigned_roles(conn, tenant, lists).await?.into_iter().map(|(group, _)| group).collect()))
}

/// The groups that were not yet deleted at a moment.
pub(super) async fn book_at(conn: &mut Conn, tenant: &TenantId, moment: Timestamp) -> Result<GroupBook> {
    let query = sql("SELECT id, slug, name, directory_name IS NOT NULL FROM team_groups
                     WHERE tenant_id = $1 AND (deleted_at IS NULL OR deleted_at > $2) ORDER BY slug");
    query.bind(tenant).bind(moment).all(conn).await.map(GroupBook)
}

pub(super) fn to_store(groups: &[GroupRef]) -> String {
    group::slugs(groups).join(" ")
}

/// The groups that a request's `group_ids` would put someone in.
pub(super) async fn to_give(change: &mut Change<'_>, actor: &Actor, ids: &[GroupId]) -> Result<Vec<GroupRef>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    actor.require(Permission::TeamAssignRole)?;
    let groups = book_within(change).await?.requested(ids).for_field("group_ids")?;
    Ceiling::of(change.app, actor).check_groups(change, &groups).await.map(|()| groups)
}

pub(super) fn event(action: Action, group: &GroupRef) -> Event {
    Event::new(action).with(Detail::GroupId, group.id).with(Detail::Group, &group.slug).with(Detail::Name, &group.name)
}
