//! Changing a member's access. Each `*_within` refuses before it writes, so that bulk actions and reviews can share it.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{as_seen_by, deadlines, delete, expect, mark_active, mark_suspended, read, save};
pub use crate::model::member::Dependents;
use crate::{
    model::{
        Error, MemberId, Permission, Result, Role, RoleId, TenantRef, Timestamp,
        activity::Action,
        error::ForField,
        member::Member,
        rules::{Act, Denial, Verb},
        text::isolated,
    },
    service::{
        Actor, App, api_keys, auth,
        change::{Change, Event, Holder},
        directory, invitations, roles, webhooks,
    },
};

#[derive(Deserialize, ToSchema)]
pub struct RoleChange {
    pub role_id: RoleId,
    /// Makes the role temporary: at this moment the earlier one returns.
    pub until: Option<Timestamp>,
}

async fn begin<'a>(app: &'a App, actor: &Actor, verb: Verb, id: MemberId) -> Result<(Change<'a>, Actor, Member)> {
    let (mut change, actor) = Change::needing(app, actor, verb.permission()).await?;
    let member = expect(&mut change, id).await?;
    actor.check(Act::On(verb, &member))?;
    Ok((change, actor, member))
}

pub async fn change_role(app: &App, actor: &Actor, id: MemberId, request: &RoleChange) -> Result<Member> {
    let (mut change, actor, mut member) = begin(app, actor, Verb::ChangeRole, id).await?;
    let role = roles::to_assign(&mut change, request.role_id, "role_id").await?;
    change_role_within(&mut change, &actor, &mut member, role, request.until).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

pub(in crate::service) async fn change_role_within(
    change: &mut Change<'_>,
    actor: &Actor,
    member: &mut Member,
    role: Arc<Role>,
    until: Option<Timestamp>,
) -> Result<()> {
    actor.check(Act::On(Verb::ChangeRole, member))?;
    actor.check(Act::Grant(Permission::TeamAssignRole, &role))?;
    assign(change, member, role, until.map(|until| (until, actor))).await
}

/// For a caller who may. A temporary role comes with whom to remind of its end.
pub(in crate::service) async fn assign(
    change: &mut Change<'_>,
    member: &mut Member,
    role: Arc<Role>,
    temporary: Option<(Timestamp, &Actor)>,
) -> Result<()> {
    if member.role_from_directory && !change.is_by_directory {
        return Err(Denial::MappedRole.into());
    }
    let (now, (until, setter)) = (change.now, temporary.unzip());
    let until = until.map(|until| until.after(now)).transpose().for_field("until")?;
    let lasting_role = member.lasting_role().clone();
    if until.is_some() && lasting_role.id == role.id {
        return Err(Error::invalid(
            "until",
            format!("{} is this member's lasting role. Choose another role, or no end.", isolated(&role.title())),
        ));
    }
    if role.id == member.role.id && until == member.role_until {
        return Ok(());
    }
    let from = std::mem::replace(&mut member.role, role);
    (member.role_until, member.fallback_role) = (until, until.map(|_| lasting_role));
    save(change, member, now).await?;
    if let Some(setter) = setter {
        deadlines::note_role_setter(change, member.id, setter).await?;
    }
    change.record(
        Event::new(Action::RoleAssigned)
            .about(member)
            .granting([Holder::Member(member.id)])
            .with("from", &from.name)
            .with("to", &member.role.name)
            .with("until", until),
    )
}

pub async fn suspend(app: &App, actor: &Actor, id: MemberId) -> Result<Member> {
    let (mut change, actor, mut member) = begin(app, actor, Verb::Suspend, id).await?;
    suspend_within(&mut change, &actor, &mut member).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

pub(in crate::service) async fn suspend_within(
    change: &mut Change<'_>,
    actor: &Actor,
    member: &mut Member,
) -> Result<()> {
    actor.check(Act::On(Verb::Suspend, member))?;
    if !member.is_active() {
        return directory::follow::disown_suspension(change, member).await;
    }
    mark_suspended(change, member, change.now).await?;
    change.record(Event::new(Action::MemberSuspended).about(member))
}

/// Also clears an end date that has passed. One that is still to come stays.
pub async fn reactivate(app: &App, actor: &Actor, id: MemberId) -> Result<Member> {
    let (mut change, actor, mut member) = begin(app, actor, Verb::Reactivate, id).await?;
    reactivate_within(&mut change, &actor, &mut member).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

pub(in crate::service) async fn reactivate_within(
    change: &mut Change<'_>,
    actor: &Actor,
    member: &mut Member,
) -> Result<()> {
    actor.check(Act::On(Verb::Reactivate, member))?;
    if member.is_active() {
        return Ok(());
    }
    directory::follow::refuse_reactivation(change, member).await?;
    mark_active(change, member).await?;
    let cleared = member.access_expires_at.take_if(|end| *end <= change.now);
    save(change, member, change.now).await?;
    let event = Event::new(Action::MemberReactivated).about(member).granting([Holder::Member(member.id)]);
    change.record(event.with("cleared_access_expires_at", cleared))
}

pub async fn set_end_date(app: &App, actor: &Actor, id: MemberId, end: Option<Timestamp>) -> Result<Member> {
    let (mut change, actor, mut member) = begin(app, actor, Verb::SetEndDate, id).await?;
    let now = change.now;
    let end = end.map(|end| end.after(now)).transpose().for_field("access_expires_at")?;
    let from = std::mem::replace(&mut member.access_expires_at, end);
    if from != end {
        let extended = from.is_some_and(|from| end.is_none_or(|end| end > from)).then_some(Holder::Member(id));
        save(&mut change, &mut member, now).await?;
        deadlines::note_end_setter(&mut change, member.id, &actor).await?;
        let event = Event::new(Action::AccessExpiryChanged).about(&member).granting(extended);
        change.record(event.with("from", from).with("to", end))?;
    }
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

pub async fn remove(app: &App, actor: &Actor, id: MemberId) -> Result<Member> {
    let (mut change, actor, member) = begin(app, actor, Verb::Remove, id).await?;
    remove_within(&mut change, &actor, &member).await?;
    change.commit().await?;
    Ok(as_seen_by(&actor, member))
}

pub(in crate::service) async fn remove_within(change: &mut Change<'_>, actor: &Actor, member: &Member) -> Result<()> {
    actor.check(Act::On(Verb::Remove, member))?;
    delete(change, member, Event::new(Action::MemberRemoved)).await
}

pub async fn dependents(app: &App, actor: &Actor, id: MemberId) -> Result<Dependents> {
    actor.require(Permission::TeamRemove)?;
    let member = read(app, actor, id).await?;
    actor.check(Act::On(Verb::Remove, &member))?;
    let (conn, tenant) = (&mut app.db.reader(), &actor.tenant.id);
    Ok(Dependents {
        api_keys: api_keys::names_of(conn, id, app.now()).await?,
        webhooks: webhooks::hosts_of(conn, tenant, id).await?,
        invitations: invitations::addresses_invited_by(conn, tenant, id, app.now()).await?,
    })
}

/// Takes the token itself, since a member whom nothing else lets in may still leave. Gives the organization.
pub async fn leave(app: &App, token: &str, tenant: &str) -> Result<TenantRef> {
    let (mut change, actor) = Change::by(app, &auth::leaver(app, token, tenant).await?).await?;
    let member = expect(&mut change, actor.member_id()).await?;
    if member.is_owner() {
        return Err(Error::forbidden(
            "owner_protected",
            "The Owner cannot leave. Transfer ownership first, or delete the organization.",
        ));
    }
    delete(&mut change, &member, Event::new(Action::MemberLeft)).await?;
    change.commit().await?;
    Ok(actor.tenant)
}
