//! Making and withdrawing a request.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{cancel_of, check_decider, event, list, load_within};
use crate::{
    db::sql,
    mail::letters,
    model::{
        AccessRequestId, Code, Error, Fields, JoinLinkId, MemberId, PermissionSet, Resource, ResourceKey, Result, Role,
        RoleId, User,
        access_request::AccessRequest,
        activity::Action,
        assignment::Assignee,
        detail::Cause,
        error::ForField,
        member::Member,
        rules::{Act, Authority, Denial},
        text,
        time::DAY,
    },
    service::{
        Actor, App,
        members::{self, Joining, provisioning},
        resources,
        roles::{self, assignments},
        runtime::{
            change::{Change, Event},
            limits,
            outbox::{Job, Lane, allowance::Charge},
        },
    },
};

const LIFETIME: i64 = 7 * DAY;
pub(super) const MOST_MINUTES: i64 = 30 * 24 * 60;
/// Of open requests to join. Members' requests do not count, so strangers cannot crowd them out.
const MOST_WAITING: i64 = 500;
/// The longest-standing members who could decide get the email.
const MOST_TOLD: i64 = 25;

#[derive(Deserialize, ToSchema)]
pub struct NewRequest {
    pub role_id: RoleId,
    /// Asks for the role on it, besides your own.
    #[schema(examples(json!(null)))]
    pub resource: Option<String>,
    #[schema(max_length = 500, min_length = 1, examples("Covering refunds this afternoon"))]
    pub reason: String,
    /// How long the role lasts from approval. Left out, it is permanent.
    #[schema(minimum = 1, maximum = 43_200, examples(240))]
    pub minutes: Option<i64>,
}

/// A request that has passed every check.
struct RequestDraft {
    role: Arc<Role>,
    resource: Option<Resource>,
    reason: Option<String>,
    minutes: Option<i64>,
    link: Option<JoinLinkId>,
    was_removed: bool,
}

pub enum Arrival {
    Joined(Member),
    Requested(AccessRequest),
}

pub fn check_asker(actor: &Actor) -> Result<()> {
    actor.require_person()?;
    if actor.role.id == RoleId::OWNER {
        Err(Error::forbidden(Code::OwnerProtected, "As the Owner, you already have every permission."))
    } else {
        Ok(())
    }
}

fn refuse_mapped(member: &Member) -> Result<()> {
    let message = "Your role comes from your organization's directory. Ask its admins to change your groups there.";
    if member.role_from_directory { Err(Error::forbidden(Denial::MappedRole.code(), message)) } else { Ok(()) }
}

/// The roles that a member can ask for, smallest first, but those that would also take something away last. With permissions, only those that hold them all.
pub async fn choices(
    app: &App,
    actor: &Actor,
    permissions: &[String],
    resource: Option<&ResourceKey>,
) -> Result<Vec<Arc<Role>>> {
    check_asker(actor)?;
    let wanted = app.catalogue.requested_set(permissions).for_field("permission")?;
    if resource.is_some() {
        let (held, book) =
            (resources::authority_on(app, actor, resource).await?.permissions, roles::choices(app, actor).await?);
        let helps = |given: PermissionSet| (held | given).covers(wanted) && !held.covers(given);
        let mut roles: Vec<_> =
            book.assignable().filter(|role| helps(role.permissions.carried(true))).cloned().collect();
        roles.sort_by_key(|role| role.permissions.len());
        return Ok(roles);
    }
    let own = members::get(app, actor, actor.member_id()).await?;
    refuse_mapped(&own)?;
    let book = roles::choices(app, actor).await?;
    let helps =
        |role: &&Arc<Role>| role.permissions.covers(wanted) && !own.lasting_role().permissions.covers(role.permissions);
    let mut roles: Vec<_> = book.assignable().filter(helps).cloned().collect();
    roles.sort_by_key(|role| {
        (!role.permissions.covers(own.lasting_role().permissions | wanted) && wanted.is_empty(), role.permissions.len())
    });
    Ok(roles)
}

pub async fn ask(app: &App, actor: &Actor, form: &NewRequest) -> Result<AccessRequest> {
    let (mut change, actor) = Change::by(app, actor).await?;
    check_asker(&actor)?;
    let member = members::expect(&mut change, actor.member_id()).await?;
    let resource =
        resources::requested(app, &mut change, &actor.tenant.id, form.resource.as_deref(), "resource").await?;
    if resource.is_none() {
        refuse_mapped(&member)?;
    }
    let mut fields = Fields::default();
    let role = match roles::book_within(&mut change).await?.to_assign(form.role_id) {
        Ok(role) if resource.is_none() && role.id == member.lasting_role().id => {
            let which = if member.role_until.is_some() { "permanent role" } else { "role" };
            Err(format!("That is already your {which}. Choose another."))
        }
        Err(_) if form.role_id == RoleId::OWNER => Err("The Owner role cannot be requested. Choose another.".into()),
        other => other,
    };
    let role = fields.check("role_id", role);
    let reason = text::line(&form.reason, text::MAX_NOTE)
        .and_then(|reason| if reason.is_empty() { Err("Say why you need it.".into()) } else { Ok(reason) });
    let reason = fields.check("reason", reason);
    if form.minutes.is_some_and(|minutes| !(1..=MOST_MINUTES).contains(&minutes)) {
        fields.add("minutes", format!("Choose from 1 to {MOST_MINUTES} minutes (30 days), or no end."));
    }
    let (role, reason) = fields.finish(role.zip(reason))?;
    if let Some(Resource { key, .. }) = &resource {
        let held = assignments::find(&mut change, Assignee::Member(member.id), role.id, Some(key)).await?;
        if let Some(held) = held.filter(|held| held.until.is_none()) {
            return Err(Error::invalid(
                "role_id",
                format!("You are already {}. Choose another role.", held.scoped().in_words()),
            ));
        }
    }
    let draft =
        RequestDraft { role, resource, reason: Some(reason), minutes: form.minutes, link: None, was_removed: false };
    let request = file(&mut change, &actor.user, Some(&member), draft).await?;
    change.commit().await?;
    Ok(list::as_seen_by(&actor, request))
}

/// For someone who comes by themselves. With `must_ask`, or where their past here calls for it, they only ask to join.
pub(in crate::service) async fn join_or_ask(
    change: &mut Change<'_>,
    user: &User,
    role: Arc<Role>,
    joining: Joining,
    event: Event,
    (must_ask, reason): (bool, Option<String>),
) -> Result<Arrival> {
    let was_removed = members::needs_approval(change, user, &role, &joining).await?;
    if !must_ask && !was_removed {
        return members::admit(change, user, role, joining, event)
            .await
            .map(Arrival::Joined)
            .map_err(members::for_outsider);
    }
    provisioning::refuse_inactive(change, user).await?;
    let draft = RequestDraft { role, resource: None, reason, minutes: None, link: joining.join_link, was_removed };
    Ok(Arrival::Requested(AccessRequest { adds: Vec::new(), ..file(change, user, None, draft).await? }))
}

/// Stores a request, and tells those who could grant it. Without a member, it is one to join.
async fn file(
    change: &mut Change<'_>,
    user: &User,
    member: Option<&Member>,
    draft: RequestDraft,
) -> Result<AccessRequest> {
    let (app, now, tenant) = (change.app, change.now, change.tenant.id.clone());
    super::expiry::close(change).await?;
    let open = sql("SELECT COUNT(*) FILTER (WHERE user_id = $2), COUNT(*) FILTER (WHERE member_id IS NULL)
                    FROM access_requests WHERE tenant_id = $1 AND status = 'pending'");
    let (own, waiting): (i64, i64) = open.bind(&tenant).bind(user.id).one(change).await?;
    if own > 0 {
        return Err(Error::conflict(Code::RequestOpen, "You already have an open request here. Wait for its answer."));
    }
    if member.is_none() && waiting >= MOST_WAITING {
        return Err(Error::conflict(
            Code::TooManyJoinRequests,
            "Too many people are waiting to join this organization. Try again later.",
        ));
    }
    limits::spend(app, change, &[limits::REQUESTS_BY_PERSON.of(app, &format!("user {} in {tenant}", user.id))]).await?;

    let id: AccessRequestId = sql("INSERT INTO access_requests (tenant_id, user_id, member_id, link_id, was_removed,
                                       role_id, role_name, reason, minutes, status, expires_at, created_at, user_name, user_email,
                                       resource, resource_name)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 'pending', $10, $11, $12, $13, $14, $15) RETURNING id")
    .bind(&tenant)
    .bind(user.id)
    .bind(member.map(|member| member.id))
    .bind(draft.link)
    .bind(draft.was_removed)
    .bind(draft.role.id)
    .bind(&draft.role.name)
    .bind(draft.reason)
    .bind(draft.minutes)
    .bind(now + LIFETIME)
    .bind(now).bind(&user.name).bind(&user.email)
    .bind(draft.resource.as_ref().map(|resource| &resource.key))
    .bind(draft.resource.as_ref().map(|resource| &resource.name))
    .one(change)
    .await?;
    change.state.has_requests = true;
    let request = load_within(change, |query| query.push(" AND r.id = ").push_bind(id)).await?.pop();
    let request = request.ok_or_else(|| Error::not_found("request"))?;
    change.record(event(Action::AccessRequested, &request))?;
    tell_deciders(change, &request, member, &draft.role).await?;
    Ok(request)
}

async fn tell_deciders(
    change: &mut Change<'_>,
    request: &AccessRequest,
    member: Option<&Member>,
    role: &Role,
) -> Result<()> {
    let (app, book) = (change.app, roles::book_within(change).await?);
    let could_decide = |held: PermissionSet| {
        let anyone = Authority::of(MemberId(0), held);
        if request.resource.is_some() { anyone.check(Act::Assign(role)) } else { check_decider(&anyone, member, role) }
            .is_ok()
    };
    let able = |holds: fn(PermissionSet) -> PermissionSet| {
        book.0.iter().filter(|held| could_decide(holds(held.permissions))).map(|held| held.id).collect::<Vec<_>>()
    };
    let (by_role, by_assignment) = (able(|held| held), able(|held| held.carried(true)));
    let readers = members::load_within(change, |query| {
        let query =
            query.push(" AND m.status = 'active' AND u.disabled_at IS NULL AND u.id <> ").push_bind(request.user.id);
        let mut query = query.push(" AND (m.role_id IN ").push_list(by_role);
        if let Some(resource) = &request.resource {
            let there =
                |query| assignments::on(query, Some(resource)).push(" AND a.role_id IN ").push_list(&by_assignment);
            query = assignments::members_with(query.push(" OR m.id IN ("), there).push(")");
        }
        query.push(") ORDER BY m.role_id = 1 DESC, m.id LIMIT ").push_bind(MOST_TOLD)
    });
    for Member { user: reader, .. } in readers.await? {
        let url = app.url(&format!("/t/{}/requests", change.tenant.id));
        let letter = letters::access_requested(&reader.email, request, &change.tenant, url);
        let counted = Charge::access_request(app, &reader, &change.tenant.id, member.is_some());
        change.mail(counted, Some(Job::letter(app, Lane::Notices, &letter)?));
    }
    Ok(())
}

pub async fn withdraw(app: &App, actor: &Actor, id: AccessRequestId) -> Result<()> {
    actor.require_person()?;
    let (mut change, actor) = Change::by(app, actor).await?;
    let own = load_within(&mut change, |query| {
        query.push(" AND r.id = ").push_bind(id).push(" AND r.user_id = ").push_bind(actor.user.id)
    });
    super::decide::require_open(&own.await?.pop().ok_or_else(|| Error::not_found("request of yours"))?)?;
    cancel_of(&mut change, actor.user.id, Cause::Withdrawn).await?;
    change.commit().await
}
