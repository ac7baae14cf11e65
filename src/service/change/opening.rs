//! The ways to begin a [`Change`]. Each takes the tenant's lock, and checks again what may have changed before that.

use futures_util::future::BoxFuture;

use super::Change;
use crate::{
    db::sql,
    model::{Permission, Result, TenantId, review::FlaggedGrant},
    service::{Actor, App, auth, grants, members, work::Work},
};

impl<'a> Change<'a> {
    /// Locks the tenant and reads the actor again: whoever lost access while waiting is refused.
    pub fn by<'f>(app: &'a App, actor: &'f Actor) -> BoxFuture<'f, Result<(Self, Actor)>>
    where
        'a: 'f,
    {
        Box::pin(async move {
            let turn = app.turns.wait(&actor.tenant.id).await?;
            let (change, actor) = Self::within(Work::begin(app).await?, actor).await?;
            Ok((Self { turn: Some(turn), ..change }, actor))
        })
    }

    /// Like [`Self::by`], for a change that no member makes.
    pub async fn begin(app: &'a App, tenant: &TenantId) -> Result<Self> {
        let turn = app.turns.wait(tenant).await?;
        Ok(Self { turn: Some(turn), ..Self::enter(Work::begin(app).await?, tenant).await? })
    }

    /// Like [`Self::by`], for someone who must hold `permission`.
    pub async fn needing(app: &'a App, actor: &Actor, permission: Permission) -> Result<(Self, Actor)> {
        actor.require(permission)?;
        let (change, actor) = Self::by(app, actor).await?;
        actor.require(permission)?;
        Ok((change, actor))
    }

    /// Like [`Self::by`], within work that has begun.
    pub fn within<'f>(work: Work<'a>, actor: &'f Actor) -> BoxFuture<'f, Result<(Self, Actor)>>
    where
        'a: 'f,
    {
        Box::pin(async move {
            let mut change = Self::enter(work, &actor.tenant.id).await?;
            let actor = auth::reread(&mut change.work, actor).await?;
            change.attribute_to(actor.user.to_person());
            change.api_key = actor.api_key().cloned();
            let basis = grants::basis_of(&mut change, &actor).await?;
            change.flag = basis.map(|basis| FlaggedGrant { grantor: actor.user.to_ref(), basis });
            Ok((change, actor))
        })
    }

    /// Locks the tenant, and first applies the dates that have passed.
    pub fn enter<'f>(mut work: Work<'a>, id: &'f TenantId) -> BoxFuture<'f, Result<Self>>
    where
        'a: 'f,
    {
        Box::pin(async move {
            let query = sql(
                "SELECT id, name, member_count, census, has_webhooks, has_flagged_grants, has_requests, has_directory,
                        next_deadline, log_length, log_head, logged_at,
                        seat_limit, suspended_at IS NOT NULL, EXISTS (SELECT 1 FROM webhooks WHERE tenant_id IS NULL)
                 FROM tenants WHERE id = $1",
            );
            let (tenant, ledger, terms) = query.bind(id).locked().one(&mut work).await?;
            work.now = work.app.now();
            let mut change = Self {
                work,
                tenant,
                ledger,
                terms,
                author: None,
                is_by_operator: false,
                is_by_directory: false,
                api_key: None,
                flag: None,
                flagged_grants: Vec::new(),
                entries: Vec::new(),
                member_states: Vec::new(),
                turn: None,
            };
            if change.ledger.next_deadline.is_some_and(|deadline| deadline <= change.now) {
                members::deadlines::apply(&mut change).await?;
            }
            Ok(change)
        })
    }
}
