//! Who is in a group.

use std::slice;

use super::as_seen_by;
use crate::{
    db::{Insert, sql, values},
    model::{
        Code, Error, GroupId, GroupRef, MemberId, Permission, Result, RoleId, activity::Action, group, member::Member,
        rules::Denial,
    },
    service::{
        Actor, App,
        groups::{event, expect, expect_own},
        members,
        roles::ceiling::Ceiling,
        runtime::change::{Change, Holder},
    },
};

/// An action on a whole group holds the tenant's lock throughout.
const MOST_AT_ONCE: usize = 2_000;

pub fn check_removal(actor: &Actor, member: &Member) -> Result<()> {
    actor.require(Permission::TeamAssignRole)?;
    if actor.authority.reaches(member) { Ok(()) } else { Err(Denial::MemberAbove.into()) }
}

pub fn check_addition(actor: &Actor, member: &Member) -> Result<()> {
    actor.require(Permission::TeamAssignRole)?;
    if member.id == actor.member_id() && actor.role.id != RoleId::OWNER {
        return Err(Error::forbidden(Code::SelfProtected, "You cannot add yourself to a group. Ask another admin."));
    }
    check_removal(actor, member)
}

/// Doing it twice is harmless.
pub async fn add(app: &App, actor: &Actor, id: GroupId, member: MemberId) -> Result<Member> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamAssignRole).await?;
    let (group, mut member) =
        (expect_own(&mut change, id).await?, members::expect_for(&mut change, &actor, member).await?);
    Ceiling::of(app, &actor).check_groups(&mut change, slice::from_ref(&group)).await?;
    add_as(&mut change, &actor, &mut member, &[group]).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

/// The caller has checked the groups' assignments.
pub(in crate::service) async fn add_as(
    change: &mut Change<'_>,
    actor: &Actor,
    member: &mut Member,
    groups: &[GroupRef],
) -> Result<()> {
    check_addition(actor, member)?;
    add_within(change, member, groups).await
}

/// For a caller who may. It refuses before it writes.
pub(in crate::service) async fn add_within(
    change: &mut Change<'_>,
    member: &mut Member,
    groups: &[GroupRef],
) -> Result<()> {
    let new: Vec<_> =
        groups.iter().filter(|group| member.groups.iter().all(|held| held.id != group.id)).cloned().collect();
    if new.is_empty() {
        return Ok(());
    }
    let all = group::for_one_member([&member.groups[..], &new].concat());
    member.groups = all.map_err(|message| Error::conflict(Code::TooManyGroups, message))?;
    insert(change, member.id, &new).await?;
    members::save(change, member, change.now).await?;
    new.iter().try_for_each(|group| {
        change.record(event(Action::GroupMemberAdded, group).about(member).granting([Holder::Member(member.id)]))
    })
}

/// For a member who was stored with groups just now.
pub(in crate::service) async fn store_first(change: &mut Change<'_>, member: &Member) -> Result<()> {
    insert(change, member.id, &member.groups).await
}

async fn insert(change: &mut Change<'_>, member: MemberId, groups: &[GroupRef]) -> Result<()> {
    let rows = groups.iter().map(|group| values![group.id, member]);
    Insert::new(sql("INSERT INTO group_members (group_id, member_id)"), rows, "").run(change).await
}

/// Doing it twice is harmless.
pub async fn remove(app: &App, actor: &Actor, id: GroupId, member: MemberId) -> Result<Member> {
    let (mut change, actor) = Change::needing(app, actor, Permission::TeamAssignRole).await?;
    let (group, mut member) =
        (expect_own(&mut change, id).await?, members::expect_for(&mut change, &actor, member).await?);
    Ceiling::of(app, &actor).check_groups(&mut change, slice::from_ref(&group)).await?;
    check_removal(&actor, &member)?;
    remove_within(&mut change, &mut member, &group).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

/// For a caller who may.
pub(in crate::service) async fn remove_within(
    change: &mut Change<'_>,
    member: &mut Member,
    group: &GroupRef,
) -> Result<()> {
    let delete = sql("DELETE FROM group_members WHERE group_id = $1 AND member_id = $2").bind(group.id).bind(member.id);
    if delete.run(change).await? == 0 {
        return Ok(());
    }
    member.groups.retain(|held| held.id != group.id);
    members::save(change, member, change.now).await?;
    change.record(event(Action::GroupMemberRemoved, group).about(member))
}

/// For an action on a whole group, whose result names its members.
pub(in crate::service) async fn all_in(change: &mut Change<'_>, actor: &Actor, id: GroupId) -> Result<Vec<MemberId>> {
    actor.require(Permission::TeamView)?;
    expect(change, id).await?;
    let query = sql("SELECT member_id FROM group_members WHERE group_id = $1 ORDER BY member_id");
    let ids = query.bind(id).all(change).await?;
    if ids.len() > MOST_AT_ONCE {
        let message = format!("This group has more than {MOST_AT_ONCE} members. Select them a page at a time instead.");
        return Err(Error::invalid("group_id", message));
    }
    Ok(ids)
}
