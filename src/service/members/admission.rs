//! The one way into a tenant. A caller says who comes and by what right, and all the rest is decided here.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{grouping, provisioning, returning::Past, seats, second_factor};
use crate::{
    db::{columns, sql},
    model::{
        Code, Email, Error, GroupRef, InvitationId, JoinLinkId, MemberId, Result, Role, RoleId, Timestamp, User,
        UserRef,
        assignment::ScopedRole,
        detail::Detail,
        error::UnlessRefused,
        member::{Counted, Member, MemberStatus},
    },
    service::{
        auth::{self, grantor::Grantor, grants},
        groups,
        resources::offers,
        roles::{self, ceiling::Ceiling},
        runtime::change::{Change, Effect, Event, Holder},
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// As the Owner of a tenant that is being created.
    Founding,
    /// By a live invitation, which holds their seat and states their terms. The caller closes it.
    Invitation {
        is_mailed: bool,
    },
    Operator,
    Import,
    JoinLink,
    /// By a request to join, which someone has approved.
    Approval,
    /// These two bring only a default role, which gives way to an invitation's.
    SingleSignOn,
    Directory,
}

pub struct Joining {
    pub way: Way,
    pub invited_by: Option<UserRef>,
    /// The end date, and the member who set it.
    pub end: Option<(Timestamp, MemberId)>,
    pub groups: Vec<GroupRef>,
    /// With the member in whose name they are assigned.
    pub offers: Option<(Vec<ScopedRole>, MemberId)>,
    pub join_link: Option<JoinLinkId>,
}

impl From<Way> for Joining {
    fn from(way: Way) -> Self {
        Self { way, invited_by: None, end: None, groups: Vec::new(), offers: None, join_link: None }
    }
}

/// Makes a member, and records `event` about them. It refuses before it writes. The caller holds the account's lock.
pub fn admit<'a>(
    change: &'a mut Change<'_>,
    user: &'a User,
    mut role: Arc<Role>,
    mut joining: Joining,
    event: Event,
) -> BoxFuture<'a, Result<Member>> {
    Box::pin(async move {
        auth::refuse_disabled(user)?;
        if change.settings.is_suspended {
            return Err(auth::tenant_suspended(change.app));
        }
        provisioning::refuse_inactive(change, user).await?;
        let mut invitation = None;
        if !matches!(joining.way, Way::Founding | Way::Invitation { .. }) {
            invitation = settle_terms(change, user, &mut role, &mut joining).await?;
        }
        let event = event.with(Detail::Role, (joining.way != Way::Founding).then_some(&role.name));
        let event = event.with(Detail::AccessExpiresAt, joining.end.map(|(end, _)| end));
        let (join_link, offers) = (joining.join_link, joining.offers.take());
        let member = insert(change, user, role, joining).await?;
        change.resize(None, member.counted);
        change.expect_deadline(member.access_expires_at);
        change.remember(&member, Some(member.status), member.joined_at);
        grouping::store_first(change, &member).await?;
        change.record(event.about(&member).granting([Holder::Member(member.id)]).with_groups(&member.groups))?;
        if let Some((offers, by)) = offers {
            offers::give(change, member.id, &offers, by).await?;
        }
        if let Some(invitation) = invitation {
            grants::pass_on(change, invitation, member.id, false).await?;
        }
        change.note(Effect::Joined { member: member.clone(), join_link });
        change.react().await?;
        // A directory's rules may have given them another role.
        if change.state.has_directory { super::expect(change, member.id).await } else { Ok(member) }
    })
}

/// Rewords a refusal for the person who tried to come in by themselves.
pub fn for_outsider(error: Error) -> Error {
    match error.code() {
        code @ Code::SeatLimitReached => {
            Error::conflict(code, "This organization has no free seat. Tell one of its admins.")
        }
        code @ Code::AlreadyMember => Error::conflict(code, "You are already a member of this organization."),
        _ => error,
    }
}

pub async fn require_outsider(change: &mut Change<'_>, user: &User) -> Result<()> {
    let query =
        sql("SELECT status FROM members WHERE user_id = $2 AND tenant_id = $1").bind(&change.tenant.id).bind(user.id);
    let Some(status) = query.optional::<MemberStatus>(change).await? else { return Ok(()) };
    let state = if status == MemberStatus::Suspended { ", and stays suspended" } else { "" };
    Err(Error::conflict(
        Code::AlreadyMember,
        format!("{} is already a member of this organization{state}.", user.email),
    ))
}

/// The open invitation to a newcomer's address.
struct Offer {
    id: InvitationId,
    role_id: RoleId,
    group_slugs: String,
    offered_roles: String,
    sender: Grantor,
    expires_at: Timestamp,
    access_expires_at: Option<Timestamp>,
}
columns!(Offer {
    id,
    role_id,
    group_slugs,
    offered_roles,
    sender: "sender_member_id, sender_key_id",
    expires_at,
    access_expires_at
});

impl Offer {
    async fn to(change: &mut Change<'_>, email: &Email) -> Result<Option<Self>> {
        let from = " FROM invitations WHERE tenant_id = $1 AND email = $2 AND state = 'open'";
        sql("SELECT ").push(Self::columns()).push(from).bind(&change.tenant.id).bind(email).optional(change).await
    }

    /// Its role, groups and assignments, unless it has expired or its sender could no longer give them.
    async fn standing(&self, change: &mut Change<'_>) -> Result<Option<(Arc<Role>, Vec<GroupRef>, Vec<ScopedRole>)>> {
        let role = roles::stored(&roles::book_within(change).await?, self.role_id)?;
        let groups = groups::book_within(change).await?.stored(&self.group_slugs);
        let (app, tenant) = (change.app, &change.tenant.id.clone());
        let offers = offers::stored(app, change, tenant, &self.offered_roles).await?;
        let ceiling = Ceiling { app, tenant, authority: &self.sender.authority(app, change).await? };
        let could_send = ceiling.check_invitation(change, &role, &groups, &offers).await.unless_refused()?.is_some();
        Ok((could_send && self.expires_at > change.now).then_some((role, groups, offers)))
    }
}

/// Whether [`admit`] would refuse for someone's past here, so that they can only ask to join.
pub async fn needs_approval(change: &mut Change<'_>, user: &User, role: &Role, joining: &Joining) -> Result<bool> {
    Ok(Past::of(change, Some(user.id), &user.email).await?.bars(joining, role))
}

/// For someone who does not come by invitation. Gives their invitation, if its role and groups apply all the same.
async fn settle_terms(
    change: &mut Change<'_>,
    user: &User,
    role: &mut Arc<Role>,
    joining: &mut Joining,
) -> Result<Option<InvitationId>> {
    let (email, now) = (&user.email, change.now);
    require_outsider(change, user).await?;
    let past = Past::of(change, Some(user.id), email).await?;
    if past.bars(joining, role) {
        let message = format!("{email} was removed from this organization. Someone there has to invite them again.");
        return Err(Error::conflict(Code::MemberRemoved, message));
    }
    let offer = Offer::to(change, email).await?;
    let offered = match &offer {
        Some(offer) => offer.standing(change).await?,
        None => None,
    };
    let offered_end = offer.as_ref().and_then(|offer| Some((offer.access_expires_at?, offer.sender.member_id)));
    // An invitation is a newer decision than whatever they left with.
    let ends = [offered_end.filter(|(end, _)| *end > now), past.end().filter(|_| offered.is_none())];
    joining.end = match ends.into_iter().flatten().min() {
        // A directory would only send them again. So they come, and are suspended at once.
        Some((end, setter)) if end <= now && joining.way == Way::Directory => Some((now, setter)),
        Some((end, _)) if end <= now => {
            let message = format!("The access of {email} has reached its end date. Send them a new invitation.");
            return Err(Error::conflict(Code::AccessEnded, message));
        }
        end => end,
    };
    seats::take(change, usize::from(offer.as_ref().is_none_or(|offer| offer.expires_at <= now))).await?;
    if !matches!(joining.way, Way::SingleSignOn | Way::Directory) {
        return Ok(None);
    }
    let Some((offered_role, groups, offers)) = offered else {
        *role = past.limit(role.clone());
        return Ok(None);
    };
    (*role, joining.groups) = (offered_role, groups);
    joining.offers = offer.as_ref().map(|offer| (offers, offer.sender.member_id));
    Ok(offer.map(|offer| offer.id))
}

async fn insert(change: &mut Change<'_>, user: &User, role: Arc<Role>, joining: Joining) -> Result<Member> {
    // The membership is meant for whoever holds the address, so an unconfirmed account's password does not open it.
    let is_for_address =
        change.is_by_operator || change.is_by_directory || joining.way == Way::Invitation { is_mailed: true };
    let (access_expires_at, access_set_by) = joining.end.unzip();
    let insert =
        sql("INSERT INTO members (tenant_id, user_id, role_id, status, joined_by_mail, invited_by_id, invited_by_name,
         joined_at, access_expires_at, access_set_by, group_slugs, search_text, identity_id, has_second_factor)
         SELECT $1, $2, $3, 'active', $4, $5, $6, $7, $8, $9, $10, (SELECT search_text FROM users WHERE id = $2),
         identity_id, ");
    let insert = insert.push(second_factor::HAS_ONE).push(
        " FROM (SELECT $1 AS tenant_id, $2 AS user_id, (SELECT i.id FROM sso_identities i
         JOIN sso_connections c ON c.id = i.connection_id WHERE c.tenant_id = $1 AND i.user_id = $2) AS identity_id) members
         WHERE TRUE ON CONFLICT (user_id, tenant_id) DO NOTHING RETURNING id, has_second_factor",
    );
    let inserted = insert
        .bind(&change.tenant.id)
        .bind(user.id)
        .bind(role.id)
        .bind(is_for_address)
        .bind(joining.invited_by.as_ref().map(|inviter| inviter.id))
        .bind(joining.invited_by.as_ref().map(|inviter| &inviter.name))
        .bind(change.now)
        .bind(access_expires_at)
        .bind(access_set_by)
        .bind(groups::to_store(&joining.groups))
        .optional(change)
        .await?;
    let (id, has_two_factor) = inserted.ok_or_else(|| {
        Error::conflict(Code::AlreadyMember, "You are already a member of this organization. Sign in to open it.")
    })?;
    Ok(Member {
        id,
        counted: Some(Counted { role: role.id, status: MemberStatus::Active, has_two_factor }),
        user: User { two_factor_enabled: Some(has_two_factor), ..user.clone() },
        role,
        status: MemberStatus::Active,
        joined_at: change.now,
        last_active_at: None,
        invited_by: joining.invited_by,
        access_expires_at,
        role_until: None,
        fallback_role: None,
        next_role: None,
        groups: joining.groups,
        managed_by_directory: false,
        role_from_directory: false,
        deactivated_in_directory: false,
        assigned: None,
        suspended_at: None,
        version: 1,
    })
}
