//! End dates and temporary roles.
//!
//! Authentication and every change first apply the dates that have passed, so no other code has to think of them.

use std::collections::BTreeMap;

use super::{find, load_within, mark_suspended, save};
use crate::{
    db::sql,
    mail::letters,
    model::{
        AssignmentId, MemberId, ResourceKey, Result, TenantId, Timestamp,
        activity::Action,
        detail::{Detail, Reason},
        member::{Member, TemporaryRole},
        time::DAY,
    },
    service::{
        Actor, App,
        roles::assignments::{self, write},
        runtime::change::{Change, Event},
    },
};

/// How long before a date its mail goes out.
const WARNING: i64 = 3 * DAY;

#[derive(Clone, Copy)]
enum Deadline {
    Role,
    Access,
}

/// Applies and logs the dates that have passed, in the order in which they did.
pub(in crate::service) async fn apply(change: &mut Change<'_>) -> Result<()> {
    let now = change.now;
    let mut members = load_within(change, |query| {
        query.push(" AND (m.role_until <= $2 OR m.status = 'active' AND m.access_expires_at <= $2)").bind(now)
    })
    .await?;
    let mut due = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let role_ends = member.role_until.into_iter().chain(member.next_role.as_ref().map(|next| next.until));
        due.extend(role_ends.map(|moment| (moment, index, Deadline::Role)));
        due.extend(
            member.access_expires_at.filter(|_| member.is_active()).map(|moment| (moment, index, Deadline::Access)),
        );
    }
    due.retain(|(moment, ..)| *moment <= now);
    due.sort_by_key(|(moment, index, _)| (*moment, members[*index].id));
    for (moment, index, deadline) in due {
        let event = pass(change, &mut members[index], deadline, moment).await?;
        change.record(event.about(&members[index]).saying(Reason::DateReached).effective_at(moment))?;
    }
    let next = sql("SELECT (SELECT MIN(role_until) FROM members WHERE tenant_id = $1 AND role_until IS NOT NULL),
                        (SELECT MIN(access_expires_at) FROM members
                        WHERE tenant_id = $1 AND access_expires_at IS NOT NULL AND status = 'active')");
    let (role_end, access_end) = next.bind(&change.tenant.id).one(change).await?;
    change.state.next_deadline = role_end;
    change.expect_deadline(access_end);
    write::expire(change).await
}

async fn pass(change: &mut Change<'_>, member: &mut Member, deadline: Deadline, moment: Timestamp) -> Result<Event> {
    match deadline {
        Deadline::Access => mark_suspended(change, member, moment).await.map(|()| Event::new(Action::MemberSuspended)),
        Deadline::Role => {
            let from = member.role.clone();
            (member.role, member.role_until) = match member.next_role.take() {
                Some(TemporaryRole { role, until }) => (role, Some(until)),
                None => (member.fallback_role.take().unwrap_or_else(|| from.clone()), None),
            };
            save(change, member, moment).await?;
            if member.role_until.is_some() {
                sql("UPDATE members SET role_reminded = FALSE WHERE id = $1").bind(member.id).run(change).await?;
            }
            let event =
                Event::new(Action::RoleAssigned).with(Detail::From, &from.name).with(Detail::To, &member.role.name);
            Ok(event.with(Detail::Until, member.role_until))
        }
    }
}

pub(super) async fn note_role_setter(change: &mut Change<'_>, member: MemberId, setter: &Actor) -> Result<()> {
    sql("UPDATE members SET role_set_by = $2, role_reminded = FALSE WHERE id = $1")
        .bind(member)
        .bind(setter.member_id())
        .run(change)
        .await
        .map(drop)
}

/// For a temporary role whose end was just announced in another email.
pub(in crate::service) async fn skip_near_warning(change: &mut Change<'_>, member: MemberId) -> Result<()> {
    let update = sql("UPDATE members SET role_reminded = TRUE WHERE id = $1 AND role_until <= $2");
    update.bind(member).bind(change.now + WARNING).run(change).await.map(drop)
}

pub(super) async fn note_end_setter(change: &mut Change<'_>, member: MemberId, setter: &Actor) -> Result<()> {
    sql("UPDATE members SET access_set_by = $2, access_reminded = FALSE WHERE id = $1")
        .bind(member)
        .bind(setter.member_id())
        .run(change)
        .await
        .map(drop)
}

/// The tenants with a date that has passed without a request to notice it, or that is near and not yet warned of.
pub(in crate::service) async fn untended(app: &App) -> Result<Vec<TenantId>> {
    let query = sql("SELECT id FROM tenants t WHERE next_deadline <= $2 AND (next_deadline <= $1 OR EXISTS (SELECT 1
                         FROM members WHERE tenant_id = t.id AND status = 'active' AND role_until <= $2
                         AND NOT role_reminded) OR EXISTS (SELECT 1 FROM members
                         WHERE tenant_id = t.id AND status = 'active' AND access_expires_at <= $2
                         AND NOT access_reminded) OR EXISTS (SELECT 1 FROM role_assignments
                         WHERE tenant_id = t.id AND until IS NOT NULL AND ended_at = 0 AND until <= $2 AND NOT is_reminded))");
    query.bind(app.now()).bind(app.now() + WARNING).all(&mut app.db.reader()).await
}

pub(in crate::service) async fn tend(app: &App, tenant: TenantId) -> Result<()> {
    let mut change = Change::begin(app, &tenant).await?;
    warn(&mut change, Deadline::Role).await?;
    warn(&mut change, Deadline::Access).await?;
    warn_of_assignments(&mut change).await?;
    change.commit().await
}

/// For one that was announced likewise.
pub(in crate::service) async fn skip_near_warning_of(change: &mut Change<'_>, id: AssignmentId) -> Result<()> {
    let update = sql("UPDATE role_assignments SET is_reminded = TRUE WHERE id = $1 AND until <= $2");
    update.bind(id).bind(change.now + WARNING).run(change).await.map(drop)
}

/// One email for each holder and each giver, about all of theirs. A group's members get none.
async fn warn_of_assignments(change: &mut Change<'_>) -> Result<()> {
    let claim = sql("UPDATE role_assignments SET is_reminded = TRUE WHERE id IN (SELECT id FROM role_assignments
         WHERE tenant_id = $1 AND until IS NOT NULL AND ended_at = 0 AND until <= $2 AND NOT is_reminded LIMIT 500)
         RETURNING id, assigned_by");
    let givers: Vec<(AssignmentId, MemberId)> =
        claim.bind(&change.tenant.id).bind(change.now + WARNING).all(change).await?;
    let givers = BTreeMap::from_iter(givers);
    let ending = assignments::load_within(change, |query| query.push(" AND a.id IN ").push_list(givers.keys())).await?;
    let mut by_reader = BTreeMap::<_, Vec<_>>::new();
    for held in &ending {
        let giver = givers.get(&held.id).copied().filter(|giver| Some(*giver) != held.member_id);
        for reader in held.member_id.into_iter().chain(giver) {
            by_reader.entry(reader).or_default().push(held);
        }
    }
    for (id, ending) in by_reader {
        let Some(reader) = find(change, id).await?.filter(Member::is_active) else { continue };
        let path = ending[0].resource.as_ref().map_or_else(|| ending[0].assignee().path(), ResourceKey::path);
        let url = change.app.url(&format!("/t/{}{path}", change.tenant.id));
        change.notify(&reader.user, &letters::assignments_ending(&reader, &ending, &change.tenant, url))?;
    }
    Ok(())
}

async fn warn(change: &mut Change<'_>, deadline: Deadline) -> Result<()> {
    let claim = sql(match deadline {
        Deadline::Role => {
            "UPDATE members SET role_reminded = TRUE WHERE tenant_id = $1 AND status = 'active' AND role_until <= $2
                 AND NOT role_reminded RETURNING id, role_until, role_set_by"
        }
        Deadline::Access => {
            "UPDATE members SET access_reminded = TRUE WHERE tenant_id = $1 AND status = 'active'
                 AND access_expires_at <= $2 AND NOT access_reminded RETURNING id, access_expires_at, access_set_by"
        }
    });
    for (id, end, setter) in
        claim.bind(&change.tenant.id).bind(change.now + WARNING).all::<(_, _, MemberId)>(change).await?
    {
        let member = super::expect(change, id).await?;
        let setter = find(change, setter).await?.filter(Member::is_active);
        let returning_to = member.roles().nth(1).map(|role| &**role).filter(|_| matches!(deadline, Deadline::Role));
        let url = change.app.url(&format!("/t/{}/team/{id}", change.tenant.id));
        for reader in std::iter::once(&member).chain(&setter) {
            let letter = letters::deadline(
                &reader.user.email,
                &member.user.to_person(),
                &change.tenant,
                end,
                returning_to,
                url.clone(),
            );
            change.notify(&reader.user, &letter)?;
        }
    }
    Ok(())
}
