//! Makes a membership agree with its record: groups, role and status. The Owner is never touched.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{reconnection, successors, tokens};
use crate::{
    db::sql,
    model::{
        DirectoryUserId, GroupRef, MemberId, Result, Role, RoleId, activity::Action, detail::Cause,
        group::MOST_PER_MEMBER, member::Member,
    },
    service::{
        members::{self, grouping, manage, provisioning},
        roles,
        runtime::change::{Change, Distrust, Effect, Event},
    },
};

pub async fn default_role(change: &mut Change<'_>) -> Result<Arc<Role>> {
    let chosen = sql("SELECT default_role_id FROM sso_connections WHERE tenant_id = $1").bind(&change.tenant.id);
    let chosen = chosen.optional::<Option<RoleId>>(change).await?.flatten();
    roles::to_assign(change, chosen.unwrap_or(change.app.catalogue.default_role), "default_role_id").await
}

pub async fn react(change: &mut Change<'_>, effects: &[Effect]) -> Result<()> {
    for effect in effects.iter().filter(|_| change.state.has_directory).collect::<Vec<_>>() {
        match effect {
            // Whichever way they came, they come under their record.
            Effect::Joined { member, .. } => {
                if let Some((record, _)) = provisioning::waiting_record(change, &member.user).await? {
                    adopt(change, record, &mut member.clone()).await?;
                }
            }
            Effect::Leaving { member, .. } if member.managed_by_directory => {
                successors::release(change, member).await?;
            }
            Effect::AddressFreed(address) => Box::pin(successors::bring_in(change, address)).await?,
            Effect::OwnerChanged { former, adopts_scim_tokens } => {
                tokens::pass_on(change, *adopts_scim_tokens).await?;
                if Box::pin(successors::catch_up(change, former)).await? {
                    member(change, &mut former.clone()).await?;
                }
            }
            // Every token that is not on hold was made or taken over by the present Owner.
            Effect::Distrusted { member, reach, .. } if members::owner(change).await?.id == *member => match reach {
                Distrust::Offers => {}
                Distrust::KeysSince(since) => tokens::hold(change, Some(*since), Cause::NewPassword).await?,
                Distrust::Keys | Distrust::Everything(_) => tokens::hold(change, None, Cause::NewPassword).await?,
            },
            _ => {}
        }
    }
    Ok(())
}

pub(super) async fn adopt(change: &mut Change<'_>, record: DirectoryUserId, adopted: &mut Member) -> Result<()> {
    let tenant = change.tenant.id.clone();
    let is_staff = provisioning::covers(change, &tenant, &adopted.user.email).await?;
    sql("UPDATE directory_users SET member_id = $2, user_id = $3, past_user_id = $3 WHERE id = $1")
        .bind(record)
        .bind(adopted.id)
        .bind(adopted.user.id)
        .run(change)
        .await?;
    // What the directory gives is meant for whoever holds the address, and an invite link does not prove that.
    let update =
        sql("UPDATE members SET is_managed = TRUE, is_staff = $2, joined_by_mail = joined_by_mail OR role_id <> 1
             WHERE id = $1");
    update.bind(adopted.id).bind(is_staff).run(change).await?;
    adopted.managed_by_directory = true;
    reconnection::hand_back(change, record, adopted).await?;
    successors::require_proof(change, adopted).await?;
    change.note(Effect::SignInChanged(Some(adopted.id)));
    member(change, adopted).await
}

/// For the members of records whose groups or rules have changed.
pub(super) async fn members(change: &mut Change<'_>, ids: Vec<MemberId>) -> Result<()> {
    for id in ids {
        if let Some(mut found) = members::find(change, id).await? {
            member(change, &mut found).await?;
        }
    }
    Ok(())
}

pub fn member<'a>(change: &'a mut Change<'_>, member: &'a mut Member) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
        if !member.managed_by_directory || member.is_owner() {
            return Ok(());
        }
        change.react().await?;
        let was_by_directory = std::mem::replace(&mut change.is_by_directory, true);
        let outcome = async {
            follow_status(change, member).await?;
            follow_groups(change, member).await?;
            change.react().await
        };
        let outcome = outcome.await;
        change.is_by_directory = was_by_directory;
        outcome
    })
}

async fn follow_status(change: &mut Change<'_>, member: &mut Member) -> Result<()> {
    // As a join, SQLite would scan the records whenever its statistics are from a time when few had a member.
    let query = sql("SELECT is_active, (SELECT suspended_by_directory FROM members WHERE id = $1) FROM directory_users
                     WHERE member_id = $1")
    .bind(member.id);
    let ((is_active, has_suspended), now): ((bool, bool), _) = (query.one(change).await?, change.now);
    if !is_active && member.is_active() {
        members::mark_suspended(change, member, now).await?;
        change.record(Event::new(Action::MemberSuspended).about(member))?;
    } else if !is_active || !has_suspended {
        return Ok(());
    } else if !member.is_active() && member.access_expires_at.is_none_or(|end| end > now) {
        members::mark_active(change, member).await?;
        members::save(change, member, now).await?;
        change.record(Event::new(Action::MemberReactivated).about(member))?;
    }
    sql("UPDATE members SET suspended_by_directory = $2 WHERE id = $1")
        .bind(member.id)
        .bind(!is_active)
        .run(change)
        .await
        .map(drop)
}

async fn follow_groups(change: &mut Change<'_>, member: &mut Member) -> Result<()> {
    // SQLite keeps the order of a cross join. With old statistics, it would go through each group's users instead.
    let query = sql("SELECT g.id, g.slug, g.name, TRUE, g.rule_role_id
                     FROM directory_users d CROSS JOIN directory_group_users x CROSS JOIN team_groups g
                     WHERE d.member_id = $1 AND x.user_id = d.id AND g.id = x.group_id ORDER BY COALESCE(g.rule_rank, 0), g.id");
    let (wanted, rules): (Vec<GroupRef>, Vec<Option<RoleId>>) =
        query.bind(member.id).all::<(GroupRef, Option<RoleId>)>(change).await?.into_iter().unzip();
    for group in member.groups.clone().iter().filter(|held| held.managed_by_directory && !wanted.contains(held)) {
        grouping::remove_within(change, member, group).await?;
    }
    // Too many groups must not stop a deactivation, or a transfer of ownership.
    let room = MOST_PER_MEMBER.saturating_sub(member.groups.len());
    let new: Vec<_> = wanted.into_iter().filter(|group| !member.groups.contains(group)).take(room).collect();
    grouping::add_within(change, member, &new).await?;

    let mapped = rules.into_iter().flatten().next();
    let was_mapped_before = reconnection::resume_mapping(change, member).await?;
    let role = match mapped {
        Some(role) => roles::to_assign(change, role, "role_id").await?,
        None if member.role_from_directory || was_mapped_before => default_role(change).await?,
        None => return Ok(()),
    };
    let (was_mapped, version) = (std::mem::replace(&mut member.role_from_directory, mapped.is_some()), member.version);
    manage::assign(change, member, role, None).await?;
    if was_mapped != member.role_from_directory && member.version == version {
        members::save(change, member, change.now).await?;
    }
    Ok(())
}
