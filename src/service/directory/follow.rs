//! Makes a membership agree with its record: groups, role and status. The Owner is never touched.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{
    db::{FromRow, Statement, sql},
    model::{
        DirectoryUserId, Email, Error, GroupRef, MemberId, Result, Role, RoleId, User, activity::Action, member::Member,
    },
    service::{
        applications,
        change::{Change, Event},
        groups,
        members::{self, manage},
        roles,
        sso::domains,
    },
};

pub async fn default_role(change: &mut Change<'_>) -> Result<Arc<Role>> {
    let chosen = sql("SELECT default_role_id FROM sso_connections WHERE tenant_id = $1").bind(&change.tenant.id);
    let chosen = chosen.optional::<Option<RoleId>>(change).await?.flatten();
    roles::to_assign(change, chosen.unwrap_or(RoleId::VIEWER), "default_role_id").await
}

fn inactive(email: &Email) -> Error {
    Error::forbidden(
        "deactivated_in_directory",
        format!("{email} is deactivated in the organization's directory, and has no access until that changes."),
    )
}

/// The record without a member that was this account's, or else has its address, and whether it is active.
async fn waiting_record(change: &mut Change<'_>, user: &User) -> Result<Option<(DirectoryUserId, bool)>> {
    if !change.ledger.has_directory {
        return Ok(None);
    }
    let waiting = sql("SELECT id, is_active FROM directory_users WHERE tenant_id = $1 AND member_id IS NULL")
        .bind(&change.tenant.id);
    match waiting.clone().push(" AND user_id = ").push_bind(user.id).optional(change).await? {
        None => by_address(change, waiting, &user.email).await,
        own => Ok(own),
    }
}

/// A record goes by its address, and also by a user name that is one at a verified domain.
async fn by_address<T: FromRow>(change: &mut Change<'_>, records: Statement, email: &Email) -> Result<Option<T>> {
    let (tenant, found) = (change.tenant.id.clone(), records.clone().push(" AND email = ").push_bind(email));
    match found.optional(change).await? {
        None if domains::covers(change, &tenant, email).await? => {
            records.push(" AND user_name = ").push_bind(email).optional(change).await
        }
        found => Ok(found),
    }
}

/// No way in is open to someone whom the directory has deactivated.
pub async fn refuse_inactive(change: &mut Change<'_>, user: &User) -> Result<()> {
    match waiting_record(change, user).await? {
        Some((_, false)) => Err(inactive(&user.email)),
        _ => Ok(()),
    }
}

/// A provider's word for an address must not open another membership than the one that the directory controls.
pub async fn check_asserted(change: &mut Change<'_>, user: &User, email: &Email) -> Result<()> {
    let records = sql(
        "SELECT COALESCE(user_id, 0) <> $2, is_active, member_id IS NOT NULL FROM directory_users WHERE tenant_id = $1",
    );
    let records = records.bind(&change.tenant.id).bind(user.id);
    match by_address(change, records, email).await? {
        Some((true, false, _)) => Err(inactive(email)),
        Some((true, _, true)) => Err(Error::forbidden(
            "identity_taken",
            format!(
                "The directory has {email} as a member whose account has another address. Sign in once with that account's address and password, then continue with single sign-on. If that fails, ask the organization's Owner."
            ),
        )),
        _ => Ok(()),
    }
}

pub async fn refuse_reactivation(change: &mut Change<'_>, member: &Member) -> Result<()> {
    let query =
        sql("SELECT EXISTS (SELECT 1 FROM directory_users WHERE member_id = $1 AND NOT is_active)").bind(member.id);
    if member.managed_by_directory && query.one(change).await? { Err(inactive(&member.user.email)) } else { Ok(()) }
}

/// For a suspended member whom someone suspends by hand as well. The directory then does not lift it.
pub async fn disown_suspension(change: &mut Change<'_>, member: &Member) -> Result<()> {
    if member.managed_by_directory {
        sql("UPDATE directory_users SET has_suspended = FALSE WHERE member_id = $1")
            .bind(member.id)
            .run(change)
            .await?;
    }
    Ok(())
}

/// Puts a member who has just come, by whichever way, under their record.
pub fn newcomer<'a>(change: &'a mut Change<'_>, joined: &'a mut Member) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
        match waiting_record(change, &joined.user).await? {
            Some((record, _)) => adopt(change, record, joined).await,
            None => Ok(()),
        }
    })
}

pub(super) async fn adopt(change: &mut Change<'_>, record: DirectoryUserId, adopted: &mut Member) -> Result<()> {
    let tenant = change.tenant.id.clone();
    let is_staff = domains::covers(change, &tenant, &adopted.user.email).await?;
    sql("UPDATE directory_users SET member_id = $2, user_id = $3, has_suspended = FALSE WHERE id = $1")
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
    applications::sessions::end_where_refused(change, Some(adopted.id)).await?;
    member(change, adopted).await
}

/// For the members of records whose groups or rules have changed.
pub(super) async fn members(change: &mut Change<'_>, ids: Vec<MemberId>) -> Result<()> {
    for id in ids {
        let mut found = members::expect(change, id).await?;
        member(change, &mut found).await?;
    }
    Ok(())
}

pub fn member<'a>(change: &'a mut Change<'_>, member: &'a mut Member) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
        if !member.managed_by_directory || member.is_owner() {
            return Ok(());
        }
        let was_by_directory = std::mem::replace(&mut change.is_by_directory, true);
        let outcome = async {
            follow_status(change, member).await?;
            follow_groups(change, member).await
        };
        let outcome = outcome.await;
        change.is_by_directory = was_by_directory;
        outcome
    })
}

async fn follow_status(change: &mut Change<'_>, member: &mut Member) -> Result<()> {
    let query = sql("SELECT is_active, has_suspended FROM directory_users WHERE member_id = $1").bind(member.id);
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
    sql("UPDATE directory_users SET has_suspended = NOT is_active WHERE member_id = $1")
        .bind(member.id)
        .run(change)
        .await
        .map(drop)
}

async fn follow_groups(change: &mut Change<'_>, member: &mut Member) -> Result<()> {
    let query = sql("SELECT g.id, g.slug, g.name, TRUE, g.rule_role_id FROM directory_users d
                     JOIN directory_group_users x ON x.user_id = d.id JOIN team_groups g ON g.id = x.group_id
                     WHERE d.member_id = $1 ORDER BY COALESCE(g.rule_rank, 0), g.id");
    let (wanted, rules): (Vec<GroupRef>, Vec<Option<RoleId>>) =
        query.bind(member.id).all::<(GroupRef, Option<RoleId>)>(change).await?.into_iter().unzip();
    for group in member.groups.clone().iter().filter(|held| held.managed_by_directory && !wanted.contains(held)) {
        groups::members::remove_within(change, member, group).await?;
    }
    groups::members::add_within(change, member, &wanted).await?;

    let mapped = rules.into_iter().flatten().next();
    let role = match mapped {
        Some(role) => roles::to_assign(change, role, "role_id").await?,
        None if member.role_from_directory => default_role(change).await?,
        None => return Ok(()),
    };
    let (was_mapped, version) = (std::mem::replace(&mut member.role_from_directory, mapped.is_some()), member.version);
    manage::assign(change, member, role, None).await?;
    if was_mapped != member.role_from_directory && member.version == version {
        members::save(change, member, change.now).await?;
    }
    Ok(())
}
