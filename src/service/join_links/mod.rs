//! Links by which anyone who has them can join, or ask to.

pub mod join;
pub mod manage;

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        JoinLinkId, Result, Role, RoleBook, RoleRef, TenantId, Timestamp, UserRef, activity::Action,
        assignment::ScopedRole, detail::Detail, error::UnlessRefused, keyword, member::Member, review::Basis,
    },
    service::{
        App,
        auth::grantor::Grantor,
        resources::offers,
        roles::ceiling::Ceiling,
        runtime::change::{Change, Distrust, Effect, Event},
    },
};

keyword! {
    /// `stalled` means that its maker could no longer invite to its role.
    JoinLinkStatus { Active = "active", Stalled = "stalled", Expired = "expired", UsedUp = "used_up", Revoked = "revoked" }
}

#[derive(Clone, Serialize, ToSchema)]
pub struct JoinLink {
    pub id: JoinLinkId,
    pub role: RoleRef,
    /// Present if joining also brings assignments.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub role_assignments: Vec<ScopedRole>,
    /// Empty admits any address.
    #[schema(examples("example.com"))]
    pub domains: Vec<String>,
    #[schema(examples(25))]
    pub max_uses: Option<i64>,
    /// How many people have joined by it, or asked to.
    #[schema(examples(3))]
    pub uses: i64,
    pub approval: bool,
    pub status: JoinLinkStatus,
    pub created_by: UserRef,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}

impl JoinLink {
    /// Whether it works, or could again.
    pub fn is_open(&self) -> bool {
        matches!(self.status, JoinLinkStatus::Active | JoinLinkStatus::Stalled)
    }
}

struct LinkRow {
    id: JoinLinkId,
    tenant_id: TenantId,
    role: RoleRef,
    offered_roles: String,
    domains: String,
    max_uses: Option<i64>,
    uses: i64,
    approval: bool,
    maker: Grantor,
    created_by: UserRef,
    basis: Option<Basis>,
    expires_at: Timestamp,
    revoked_at: Option<Timestamp>,
    created_at: Timestamp,
}

columns!(LinkRow {
    id,
    tenant_id,
    role: "role_id, role_name",
    offered_roles,
    domains,
    max_uses,
    uses,
    approval: "needs_approval",
    maker: "maker_member_id, maker_key_id",
    created_by: "maker_user_id, maker_name",
    basis,
    expires_at,
    revoked_at,
    created_at,
});

fn select() -> Statement {
    sql("SELECT ").push(LinkRow::columns()).push(" FROM join_links")
}

/// Appends the condition for [`JoinLink::is_open`].
pub(super) fn still_open(query: Statement, now: Timestamp) -> Statement {
    query.push(" AND revoked_at IS NULL AND (max_uses IS NULL OR uses < max_uses) AND expires_at > ").push_bind(now)
}

impl LinkRow {
    /// The tenant's dates must be settled.
    async fn status(
        &self,
        app: &App,
        conn: &mut Conn,
        role: Option<&Arc<Role>>,
        offers: &[ScopedRole],
    ) -> Result<JoinLinkStatus> {
        Ok(match role {
            _ if self.revoked_at.is_some() => JoinLinkStatus::Revoked,
            _ if self.max_uses.is_some_and(|most| self.uses >= most) => JoinLinkStatus::UsedUp,
            Some(role) if self.expires_at > app.now() => {
                let ceiling =
                    Ceiling { app, tenant: &self.tenant_id, authority: &self.maker.authority(app, conn).await? };
                let could_invite = ceiling.check_invitation(conn, role, &[], offers).await.unless_refused()?;
                if could_invite.is_some() { JoinLinkStatus::Active } else { JoinLinkStatus::Stalled }
            }
            _ => JoinLinkStatus::Expired,
        })
    }

    async fn describe(&self, app: &App, conn: &mut Conn, roles: &RoleBook) -> Result<JoinLink> {
        let (role, offers) =
            (roles.get(self.role.id), offers::stored(app, conn, &self.tenant_id, &self.offered_roles).await?);
        Ok(JoinLink {
            id: self.id,
            role: role.map_or_else(|| self.role.clone(), |role| role.to_ref()),
            domains: self.domains.split_ascii_whitespace().map(str::to_owned).collect(),
            max_uses: self.max_uses,
            uses: self.uses,
            approval: self.approval,
            status: self.status(app, conn, role, &offers).await?,
            role_assignments: offers,
            created_by: self.created_by.clone(),
            expires_at: self.expires_at,
            created_at: self.created_at,
        })
    }
}

fn event(action: Action, id: JoinLinkId, role: &RoleRef) -> Event {
    Event::new(action).role(role.id).with(Detail::JoinLinkId, id).with(Detail::Role, &role.name)
}

pub(super) async fn react(change: &mut Change<'_>, effects: &[Effect]) -> Result<()> {
    for effect in effects {
        match effect {
            Effect::Joined { member: Member { user, .. }, join_link: Some(link) } => {
                let update = sql("UPDATE join_link_uses SET joined_at = $3, user_name = $4, user_email = $5
                     WHERE link_id = $1 AND user_id = $2");
                update.bind(link).bind(user.id).bind(change.now).bind(&user.name).bind(&user.email).run(change).await?;
            }
            Effect::Renamed(Member { user, .. }) => {
                let of_user = |statement| sql(statement).bind(&change.tenant.id).bind(user.id).bind(&user.name);
                let made = of_user("UPDATE join_links SET maker_name = $3 WHERE tenant_id = $1 AND maker_user_id = $2");
                let used = of_user(
                    "UPDATE join_link_uses SET user_name = $3, user_email = $4
                     WHERE user_id = $2 AND link_id IN (SELECT id FROM join_links WHERE tenant_id = $1)",
                );
                made.run(change).await?;
                used.bind(&user.email).run(change).await?;
            }
            Effect::Distrusted { member, reach: Distrust::Everything(_), .. } => {
                manage::revoke_all_of(change, *member).await?;
            }
            _ => {}
        }
    }
    Ok(())
}
