//! Who is signed in to which application. There is one row, and one `sid`, for each session, application and membership.
//!
//! A row ends by losing its session or its member. The database does that when either is deleted, so no use case that
//! deletes one can forget to tell the application.

use serde::Serialize;
use utoipa::ToSchema;

use super::grants::Grant;
use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        ApplicationId, ApplicationSessionId, Error, Result, SessionId, TenantId, TenantRef, Timestamp,
        session::SessionLimits,
    },
    service::{
        Actor, App, SignedIn, accounts, auth,
        runtime::{
            change::{Change, Effect, Touched},
            transaction::Transaction,
        },
        secrets::keys::random_text,
    },
};

#[derive(Serialize, ToSchema)]
pub struct ApplicationSession {
    pub id: ApplicationSessionId,
    #[schema(examples("client_4f1c9a0b7d2e8c35a6b1f0e9"))]
    pub client_id: String,
    #[schema(examples("Storefront"))]
    pub name: String,
    pub tenant: TenantRef,
    /// The session with which it ends.
    pub session_id: SessionId,
    #[schema(examples("Firefox on Linux"))]
    pub device: String,
    pub created_at: Timestamp,
}
columns!(ApplicationSession as x {
    id,
    client_id: "a.client_id",
    name: "a.name",
    tenant: "t.id, t.name",
    session_id: "s.id",
    device: "s.device",
    created_at,
});

/// Keeps a session from ending until the transaction does, and tells whether it still exists.
pub(super) async fn hold(conn: &mut Conn, id: SessionId) -> Result<bool> {
    Ok(sql("SELECT id FROM sessions WHERE id = $1").bind(id).locked().optional::<SessionId>(conn).await?.is_some())
}

/// Gives the `sid`. The caller holds the tenant's lock and the session.
pub(super) async fn open(tx: &mut Transaction<'_>, grant: &Grant, actor: &Actor) -> Result<String> {
    sql("INSERT INTO application_sessions (sid, application_id, session_id, member_id, user_id, created_at)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (session_id, application_id, member_id) DO UPDATE SET user_id = excluded.user_id RETURNING sid")
    .bind(random_text::<16>())
    .bind(grant.application_id)
    .bind(grant.session_id)
    .bind(actor.member_id())
    .bind(actor.user.id)
    .bind(tx.now)
    .one(tx)
    .await
}

pub async fn list(app: &App, signed_in: &SignedIn) -> Result<Vec<ApplicationSession>> {
    signed_in.require_full()?;
    sql("SELECT ")
        .push(ApplicationSession::columns())
        .push(
            " FROM sessions s
         JOIN application_sessions x ON x.session_id = s.id JOIN applications a ON a.id = x.application_id
         JOIN members m ON m.id = x.member_id JOIN tenants t ON t.id = m.tenant_id
         WHERE s.user_id = $1 AND s.expires_at > $2 ORDER BY x.id DESC",
        )
        .bind(signed_in.user.id)
        .bind(app.now())
        .all(&mut app.db.reader())
        .await
}

pub async fn end(app: &App, signed_in: &SignedIn, id: ApplicationSessionId) -> Result<()> {
    signed_in.require_full()?;
    let own = live().push(" AND x.id = $1 AND x.user_id = $2").bind(id).bind(signed_in.user.id);
    if end_found(app, own).await? { Ok(()) } else { Err(Error::not_found("application session")) }
}

/// It may have ended already.
pub(super) async fn end_by_sid(app: &App, sid: &str) -> Result<()> {
    end_found(app, live().push(" AND x.sid = $1").bind(sid)).await.map(drop)
}

fn live() -> Statement {
    sql("SELECT x.id, x.session_id, x.application_id, m.tenant_id FROM application_sessions x
         JOIN members m ON m.id = x.member_id WHERE x.session_id IS NOT NULL")
}

/// Tells whether `query`, a narrowing of [`live`], found one.
async fn end_found(app: &App, query: Statement) -> Result<bool> {
    let found: Option<(ApplicationSessionId, SessionId, ApplicationId, TenantId)> =
        query.optional(&mut app.db.reader()).await?;
    let Some((id, session, application, tenant)) = found else { return Ok(false) };
    let mut tx = app.db.begin().await?;
    hold(&mut tx, session).await?;
    // A code that is not used yet would lead back in.
    let grants = sql("DELETE FROM application_grants WHERE session_id = $1 AND application_id = $2 AND tenant_id = $3");
    grants.bind(session).bind(application).bind(tenant).run(&mut tx).await?;
    ending().push("id = $1").bind(id).run(&mut tx).await?;
    tx.commit().await.map(|()| true)
}

/// The session that a `sid` belongs to, unless either has ended.
pub(super) async fn session_of(app: &App, sid: &str) -> Result<Option<SessionId>> {
    let query = sql("SELECT session_id FROM application_sessions WHERE sid = $1 AND session_id IS NOT NULL
                         AND member_id IS NOT NULL");
    query.bind(sid).optional(&mut app.db.reader()).await
}

/// The organizations in which a session is signed in to an application.
pub(super) async fn tenants(app: &App, session: SessionId, application: ApplicationId) -> Result<Vec<TenantId>> {
    let query = sql("SELECT m.tenant_id FROM application_sessions x JOIN members m ON m.id = x.member_id
                     WHERE x.session_id = $1 AND x.application_id = $2");
    query.bind(session).bind(application).all(&mut app.db.reader()).await
}

fn ending() -> Statement {
    sql("UPDATE application_sessions SET member_id = NULL WHERE ")
}

/// After a grant was revoked: ends its `sid`, unless other tokens have it.
pub(super) async fn end_if_unused(conn: &mut Conn, revoked: &Grant) -> Result<()> {
    let update = ending().push(
        "session_id = $1 AND application_id = $2 AND EXISTS (SELECT 1 FROM members m
             WHERE m.id = application_sessions.member_id AND m.tenant_id = $3) AND NOT EXISTS (SELECT 1
             FROM application_grants WHERE session_id = $1 AND application_id = $2 AND tenant_id = $3)",
    );
    update.bind(revoked.session_id).bind(revoked.application_id).bind(&revoked.tenant_id).run(conn).await.map(drop)
}

/// Ends those that a check would now refuse, whatever the cause.
pub(in crate::service) async fn react(change: &mut Change<'_>, effects: &[Effect]) -> Result<()> {
    let has_applications = change.settings.has_applications;
    let can_refuse = |effect: &Effect| {
        !matches!(
            effect,
            Effect::Joined { .. }
                | Effect::Leaving { .. }
                | Effect::AddressFreed(_)
                | Effect::Assigned { .. }
                | Effect::Closing
        )
    };
    for members in Touched::by(effects, |effect| has_applications && can_refuse(effect)) {
        for ids in auth::application::shut_out(change, &members).await?.chunks(500) {
            ending().push("id IN ").push_list(ids).run(change).await?;
        }
    }
    Ok(())
}

/// For a browser that gets a new session in place of another, which it could then no longer sign out of. So the old one
/// ends. Its applications go on if both are one person's, by password: tokens for one organization must not widen.
pub async fn hand_over(app: &App, old_token: Option<&str>, new_token: &str) -> Result<()> {
    let replaced = old_token.filter(|old_token| *old_token != new_token);
    let Some(old) = auth::if_signed_in(app, replaced).await? else { return Ok(()) };
    let new = auth::if_signed_in(app, Some(new_token)).await?;
    let mut tx = app.db.begin().await?;
    hold(&mut tx, old.session_id).await?;
    if let Some(heir) = new.filter(|new| new.is_full() && new.user.id == old.user.id) {
        // Where sessions are limited, a new password must not make the provider's word new too.
        let lasting = sql("SELECT i.id FROM sso_identities i JOIN sso_connections c ON c.id = i.connection_id
                           JOIN tenants t ON t.id = c.tenant_id WHERE t.session_idle_minutes IS NULL
                               AND t.session_lifetime_hours IS NULL AND i.id IN ");
        let lasting = lasting.push_list(&old.session.proofs.identities).all(&mut tx).await?;
        accounts::sessions::add_identities(&mut tx, heir.session_id, &lasting).await?;
        // Tokens that have timed out must not come back to life.
        let limits = sql("SELECT ")
            .push(SessionLimits::columns())
            .push(" FROM members m JOIN tenants t ON t.id = m.tenant_id WHERE m.user_id = $1");
        let limits = limits.bind(old.user.id).all(&mut tx).await?;
        let is_alive = old.is_full() && !limits.into_iter().any(|limits| old.session.is_past(limits, app.now()));
        for table in ["application_grants", "application_sessions"].into_iter().filter(|_| is_alive) {
            let update = sql("UPDATE ").push(table).push(" SET session_id = $1 WHERE session_id = $2");
            update.bind(heir.session_id).bind(old.session_id).run(&mut tx).await?;
        }
    }
    sql("DELETE FROM sessions WHERE id = $1").bind(old.session_id).run(&mut tx).await?;
    tx.commit().await
}
