//! Creating, renaming and deleting groups.

use std::collections::HashSet;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Group, book_within, event, expect_own, find};
use crate::{
    db::sql,
    model::{
        Code, Error, Fields, GroupId, GroupRef, Permission, Result, RoleId,
        activity::Action,
        assignment::Assignee,
        detail::Detail,
        error::ForField,
        group::{self, GroupBook, MOST_IN_TENANT},
        text,
    },
    service::{
        Actor, App,
        roles::{
            self,
            assignments::{self, write},
            ceiling::Ceiling,
        },
        runtime::change::Change,
    },
};

#[derive(Deserialize, ToSchema)]
pub struct NewGroup {
    #[schema(min_length = 1, max_length = 100, examples("Berlin store"))]
    pub name: String,
    /// Left out, it comes from the name.
    #[schema(max_length = 30, examples("berlin-store"))]
    pub slug: Option<String>,
}

fn check_name(book: &GroupBook, name: &str, own: Option<GroupId>) -> Result<String, String> {
    let name = text::name(name)?;
    match book.named(&name).filter(|other| Some(other.id) != own) {
        Some(other) => Err(format!("There is already a group named {}.", text::isolated(&other.name))),
        None => Ok(name),
    }
}

pub async fn create(app: &App, actor: &Actor, form: &NewGroup) -> Result<Group> {
    let (mut change, _) = Change::needing(app, actor, Permission::RolesManage).await?;
    let GroupRef { id, slug, name, managed_by_directory } = create_within(&mut change, form).await?;
    let created_at = change.now;
    change.commit().await?;
    Ok(Group { id, slug, name, managed_by_directory, member_count: 0, created_at })
}

pub(in crate::service) async fn create_within(change: &mut Change<'_>, form: &NewGroup) -> Result<GroupRef> {
    let (book, tenant) = (book_within(change).await?, change.tenant.id.clone());
    let taken = sql("SELECT slug FROM team_groups WHERE tenant_id = $1").bind(&tenant).all(change).await?;
    let taken: HashSet<String> = taken.into_iter().collect();
    let slug = match form.slug.as_deref().filter(|slug| !slug.is_empty()).map(group::parse_slug) {
        Some(Ok(slug)) if taken.contains(&slug) => Err(format!("A group has or had the slug {slug}. Choose another.")),
        Some(chosen) => chosen,
        None => Ok(group::free_slug(&form.name, |slug| taken.contains(slug))),
    };
    let mut fields = Fields::default();
    let checked = fields.check("name", check_name(&book, &form.name, None)).zip(fields.check("slug", slug));
    let (name, slug) = fields.finish(checked)?;
    if book.0.len() >= MOST_IN_TENANT {
        let message = format!("An organization has at most {MOST_IN_TENANT} groups. Delete one first.");
        return Err(Error::conflict(Code::TooManyGroups, message));
    }
    let insert =
        sql("INSERT INTO team_groups (tenant_id, slug, name, created_at) VALUES ($1, $2, $3, $4) RETURNING id");
    let id = insert.bind(&tenant).bind(&slug).bind(&name).bind(change.now).one(change).await?;
    note_whether_any(change).await?;
    let group = GroupRef { id, slug, name, managed_by_directory: change.is_by_directory };
    change.record(event(Action::GroupCreated, &group))?;
    Ok(group)
}

async fn note_whether_any(change: &mut Change<'_>) -> Result<()> {
    let update = sql(
        "UPDATE tenants SET has_groups = EXISTS (SELECT 1 FROM team_groups WHERE tenant_id = $1 AND deleted_at IS NULL)
         WHERE id = $1",
    );
    update.bind(&change.tenant.id).run(change).await.map(drop)
}

pub async fn rename(app: &App, actor: &Actor, id: GroupId, name: &str) -> Result<Group> {
    let (mut change, actor) = Change::needing(app, actor, Permission::RolesManage).await?;
    let old = expect_own(&mut change, id).await?;
    rename_within(&mut change, &old, name).await?;
    let group = find(&mut change, &actor.tenant.id, id).await?;
    change.commit().await?;
    Ok(group)
}

pub(in crate::service) async fn rename_within(change: &mut Change<'_>, old: &GroupRef, name: &str) -> Result<()> {
    let name = check_name(&book_within(change).await?, name, Some(old.id)).for_field("name")?;
    if name == old.name {
        return Ok(());
    }
    sql("UPDATE team_groups SET name = $2 WHERE id = $1").bind(old.id).bind(&name).run(change).await?;
    change.record(event(Action::GroupRenamed, &GroupRef { name, ..old.clone() }).with(Detail::PreviousName, &old.name))
}

/// It takes everyone out of the group, so it needs what doing that by hand would.
pub async fn delete(app: &App, actor: &Actor, id: GroupId) -> Result<()> {
    let (mut change, actor) = Change::needing(app, actor, Permission::RolesManage).await?;
    let (group, roles) = (expect_own(&mut change, id).await?, roles::book_within(&mut change).await?);
    let held =
        sql("SELECT DISTINCT m.role_id, COALESCE(m.fallback_role_id, m.role_id), COALESCE(m.next_role_id, m.role_id)
         FROM group_members g JOIN members m ON m.id = g.member_id WHERE g.group_id = $1");
    let is_above = |id| roles.get(id).is_some_and(|role| !actor.authority.permissions.covers(role.permissions));
    let held: Vec<(RoleId, RoleId, RoleId)> = held.bind(id).all(&mut change).await?;
    if !held.is_empty() {
        actor.require(Permission::TeamAssignRole)?;
    }
    if held.into_iter().flat_map(<[RoleId; 3]>::from).any(is_above) {
        let message = "Someone in this group has a permission that you do not have. Ask the Owner to delete it.";
        return Err(Error::forbidden(Code::AboveCeiling, message));
    }
    let own = sql("SELECT assigned_role_ids <> '' FROM team_groups WHERE id = $1").bind(id);
    if own.one(&mut change).await? {
        actor.require(Permission::TeamAssignRole)?;
        Ceiling::of(app, &actor).check_groups(&mut change, std::slice::from_ref(&group)).await?;
    }
    delete_within(&mut change, &group).await?;
    change.commit().await
}

/// History and invitations keep the slug, which names nothing from now on.
pub(in crate::service) async fn delete_within(change: &mut Change<'_>, group: &GroupRef) -> Result<()> {
    sql("UPDATE members SET group_slugs = TRIM(REPLACE(' ' || group_slugs || ' ', $2, ' '))
         WHERE id IN (SELECT member_id FROM group_members WHERE group_id = $1)")
    .bind(group.id)
    .bind(format!(" {} ", group.slug))
    .run(change)
    .await?;
    let members = sql("DELETE FROM group_members WHERE group_id = $1").bind(group.id).run(change).await?;
    sql("UPDATE team_groups SET deleted_at = $2, rule_role_id = NULL, rule_rank = NULL WHERE id = $1")
        .bind(group.id)
        .bind(change.now)
        .run(change)
        .await?;
    note_whether_any(change).await?;
    let ended = write::end_all(change, |query| assignments::of_assignee(query, Assignee::Group(group.id))).await?;
    change.record(event(Action::GroupDeleted, group).with(Detail::Members, members).with(Detail::Ended, ended))
}
