//! Approving and denying a request.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{ask::MOST_MINUTES, check_decider, event, load_within};
use crate::{
    db::sql,
    mail::letters,
    model::{
        AccessRequestId, Code, Error, JoinLinkId, Keyword, Permission, Result, Role, User,
        access_request::{AccessRequest, RequestStatus},
        activity::Action,
        assignment::Assignee,
        detail::{Detail, JoinedVia},
        email::check_domain,
        error::ForField,
        member::Member,
        rules::Act,
        text,
        time::MINUTE,
    },
    service::{
        Actor, App,
        accounts::Account,
        members::{self, Joining, Way, deadlines, manage},
        roles::{self, assignments::write::Draft, ceiling::Ceiling},
        runtime::{
            change::{Change, Event},
            transaction::Transaction,
        },
    },
};

#[derive(Default, Deserialize, ToSchema)]
pub struct RequestApproval {
    /// Grants a member's role for less time than they asked.
    #[schema(minimum = 1, maximum = 43_200, examples(60))]
    pub minutes: Option<i64>,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct RequestDenial {
    /// For the person who asked.
    #[schema(max_length = 500, examples("Ask Sam to make the refund"))]
    pub note: Option<String>,
}

pub(super) fn require_open(request: &AccessRequest) -> Result<()> {
    let outcome = match request.status {
        RequestStatus::Pending => return Ok(()),
        RequestStatus::Expired => "has expired".to_owned(),
        other => format!("was already {}", other.as_str()),
    };
    Err(Error::conflict(Code::RequestClosed, format!("This request {outcome}.")))
}

/// An open request that the actor may decide.
struct Case<'a> {
    change: Change<'a>,
    actor: Actor,
    request: AccessRequest,
    user: User,
    member: Option<Member>,
    role: Arc<Role>,
}

impl<'a> Case<'a> {
    async fn open(app: &'a App, actor: &Actor, id: AccessRequestId) -> Result<Self> {
        let missing = || Error::not_found("request");
        if !actor.holds(Permission::TeamInvite) && !actor.authority.has_assignments {
            actor.require(Permission::TeamAssignRole)?;
        }
        let asker =
            sql("SELECT user_id FROM access_requests WHERE tenant_id = $1 AND id = $2").bind(&actor.tenant.id).bind(id);
        let asker = asker.optional(&mut app.db.reader()).await?.ok_or_else(missing)?;

        // Admitting someone takes their account's lock, which comes before the tenant's.
        let mut tx = Transaction::begin_in(app, &actor.tenant.id).await?;
        let Account { user, .. } = Account::lock(&mut tx, asker).await?.ok_or_else(missing)?;
        let (mut change, actor) = Change::within(tx, actor).await?;
        let request = load_within(&mut change, |query| query.push(" AND r.id = ").push_bind(id))
            .await?
            .pop()
            .ok_or_else(missing)?;
        if user.id == actor.user.id {
            return Err(Error::forbidden(Code::SelfProtected, "You cannot decide your own request. Ask someone else."));
        }
        // Whoever could not decide it learns nothing of its outcome.
        if !actor.holds(Permission::TeamInvite) {
            Ceiling::of(app, &actor)
                .on(&mut change, request.resource.as_ref())
                .await?
                .check(Act::Use(Permission::TeamAssignRole))?;
        }
        require_open(&request)?;
        let member = match request.member_id {
            Some(member) => Some(members::expect_for(&mut change, &actor, member).await?),
            None => None,
        };
        let role = roles::to_assign(&mut change, request.role.id, "role_id").await?;
        match &request.resource {
            Some(resource) => Ceiling::of(app, &actor).check_assigning(&mut change, &role, Some(resource)).await?,
            None => check_decider(&actor.authority, member.as_ref(), &role)?,
        }
        Ok(Self { change, actor, request, user, member, role })
    }

    async fn close(&mut self, status: RequestStatus, action: Action, note: Option<String>) -> Result<()> {
        let (decider, now) = (self.actor.user.to_ref(), self.change.now);
        sql("UPDATE access_requests SET status = $2, decided_by_id = $3, decided_by_name = $4, decided_at = $5,
                 note = $6, minutes = $7 WHERE id = $1")
        .bind(self.request.id)
        .bind(status)
        .bind(decider.id)
        .bind(&decider.name)
        .bind(now)
        .bind(&note)
        .bind(self.request.minutes)
        .run(&mut self.change)
        .await?;
        self.change.record(event(action, &self.request).with(Detail::Note, &note))?;
        let request = &mut self.request;
        (request.status, request.decided_by, request.decided_at, request.note) =
            (status, Some(decider), Some(now), note);
        (request.adds, request.removes) = (Vec::new(), Vec::new());
        Ok(())
    }

    async fn answer(mut self) -> Result<AccessRequest> {
        let url = self.change.app.url(&format!("/t/{}", self.change.tenant.id));
        let letter = letters::access_decided(&self.request, &self.actor.user.to_person(), &self.change.tenant, url);
        self.change.notify(&self.user, &letter)?;
        self.change.commit().await?;
        Ok(self.request)
    }
}

pub async fn approve(
    app: &App,
    actor: &Actor,
    id: AccessRequestId,
    approval: &RequestApproval,
) -> Result<AccessRequest> {
    let mut case = Box::pin(Case::open(app, actor, id)).await?;
    if let Some(minutes) = approval.minutes {
        let most = case.request.minutes.unwrap_or(MOST_MINUTES);
        if case.member.is_none() || !(1..=most).contains(&minutes) {
            return Err(Error::invalid(
                "minutes",
                format!("A member's request can be cut to between 1 and {most} minutes."),
            ));
        }
        case.request.minutes = Some(minutes);
    }
    case.close(RequestStatus::Approved, Action::AccessRequestApproved, None).await?;
    let Case { change, actor, request, user, member, role, .. } = &mut case;
    if let Some(member) = member {
        let until = request.minutes.map(|minutes| change.now + minutes * MINUTE);
        if let Some(resource) = &request.resource {
            let draft = Draft {
                assignee: Assignee::Member(member.id),
                role: role.id,
                resource: Some(resource),
                until,
                assigned_by: actor.member_id(),
            };
            let given = draft.give(change, None).await?;
            deadlines::skip_near_warning_of(change, given.id).await?;
        } else {
            manage::grant(change, actor, member, role.clone(), until).await?;
            deadlines::skip_near_warning(change, member.id).await?;
        }
    } else {
        Ceiling::of(app, actor).check_invitation(change, role, &[], &request.role_assignments).await?;
        let offers = Some((request.role_assignments.clone(), actor.member_id()));
        let joining = Joining {
            invited_by: Some(actor.user.to_ref()),
            offers,
            join_link: request.join_link_id,
            ..Way::Approval.into()
        };
        let joined = Event::new(Action::MemberJoined).saying(JoinedVia::Approval).with(Detail::RequestId, id);
        members::admit(change, user, role.clone(), joining, joined.with(Detail::JoinLinkId, request.join_link_id))
            .await?;
        if let Some(link) = request.join_link_id {
            recheck_domain(change, link, user).await?;
        }
    }
    case.answer().await
}

pub async fn deny(app: &App, actor: &Actor, id: AccessRequestId, denial: &RequestDenial) -> Result<AccessRequest> {
    let mut case = Box::pin(Case::open(app, actor, id)).await?;
    let note = text::message(denial.note.as_deref()).for_field("note")?;
    case.close(RequestStatus::Denied, Action::AccessRequestDenied, note).await?;
    case.answer().await
}

/// For someone who asked to join by a link, and may have changed their email address since.
async fn recheck_domain(change: &mut Change<'_>, link: JoinLinkId, user: &User) -> Result<()> {
    let domains: String =
        sql("SELECT domains FROM join_links WHERE id = $1").bind(link).optional(change).await?.unwrap_or_default();
    check_domain(&domains.split_ascii_whitespace().map(str::to_owned).collect::<Vec<_>>(), &user.email).map_err(|_| {
        let message = format!(
            "Their address is now {}, which the link does not allow. Deny the request, or invite them.",
            user.email
        );
        Error::conflict(Code::DomainNotAllowed, message)
    })
}
