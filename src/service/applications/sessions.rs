//! Who is signed in to which application. There is one row, and one `sid`, for each session, application and membership.
//!
//! A row ends by losing its session or its member. The database does that when either is deleted, so no use case that
//! deletes one can forget to tell the application.

use serde::Serialize;
use utoipa::ToSchema;

use super::grants::Grant;
use crate::{
    db::{Conn, Statement, from_row, sql},
    model::{ApplicationSessionId, Error, MemberId, Result, SessionId, TenantId, TenantRef, Timestamp},
    service::{Actor, App, SignedIn, auth, keys::random_text, work::Work},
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
from_row!(ApplicationSession { id, client_id, name, tenant, session_id, device, created_at });

/// Keeps a session from ending until the transaction does, and tells whether it still exists.
pub(super) async fn hold(conn: &mut Conn, id: SessionId) -> Result<bool> {
    Ok(sql("SELECT id FROM sessions WHERE id = $1").bind(id).locked().optional::<SessionId>(conn).await?.is_some())
}

/// Gives the `sid`. The caller holds the tenant's lock and the session.
pub(super) async fn open(work: &mut Work<'_>, grant: &Grant, actor: &Actor) -> Result<String> {
    sql("INSERT INTO application_sessions (sid, application_id, session_id, member_id, user_id, created_at)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (session_id, application_id, member_id) DO UPDATE SET user_id = excluded.user_id RETURNING sid")
    .bind(random_text::<16>())
    .bind(grant.application_id)
    .bind(grant.session_id)
    .bind(actor.member_id())
    .bind(actor.user.id)
    .bind(work.now)
    .one(work)
    .await
}

pub async fn list(app: &App, signed_in: &SignedIn) -> Result<Vec<ApplicationSession>> {
    signed_in.require_full()?;
    sql("SELECT x.id, a.client_id, a.name, t.id, t.name, s.id, s.device, x.created_at
         FROM sessions s JOIN application_sessions x ON x.session_id = s.id JOIN applications a ON a.id = x.application_id
         JOIN members m ON m.id = x.member_id JOIN tenants t ON t.id = m.tenant_id
         WHERE s.user_id = $1 AND s.expires_at > $2 ORDER BY x.id DESC")
    .bind(signed_in.user.id)
    .bind(app.now())
    .all(&mut app.db.reader())
    .await
}

pub async fn end(app: &App, signed_in: &SignedIn, id: ApplicationSessionId) -> Result<()> {
    signed_in.require_full()?;
    let own = select_live().push(" AND x.id = $1 AND x.user_id = $2").bind(id).bind(signed_in.user.id);
    let found: Live =
        own.optional(&mut app.db.reader()).await?.ok_or_else(|| Error::not_found("application session"))?;
    found.end(app).await
}

pub(super) struct Live {
    id: ApplicationSessionId,
    pub session_id: SessionId,
    tenant_id: TenantId,
}
from_row!(Live { id, session_id, tenant_id });

fn select_live() -> Statement {
    sql("SELECT x.id, x.session_id, m.tenant_id FROM application_sessions x JOIN members m ON m.id = x.member_id
         WHERE x.session_id IS NOT NULL")
}

impl Live {
    pub async fn find(app: &App, sid: &str) -> Result<Option<Self>> {
        select_live().push(" AND x.sid = $1").bind(sid).optional(&mut app.db.reader()).await
    }

    /// Its grants go too, or a refresh that names another organization would lead back in.
    pub async fn end(self, app: &App) -> Result<()> {
        let mut tx = app.db.begin().await?;
        hold(&mut tx, self.session_id).await?;
        let grants = sql("DELETE FROM application_grants WHERE session_id = $2 AND tenant_id = $3
                          AND application_id = (SELECT application_id FROM application_sessions WHERE id = $1)");
        grants.bind(self.id).bind(self.session_id).bind(self.tenant_id).run(&mut tx).await?;
        sql("UPDATE application_sessions SET member_id = NULL WHERE id = $1").bind(self.id).run(&mut tx).await?;
        tx.commit().await
    }
}

pub(in crate::service) async fn end_for_member(conn: &mut Conn, member: MemberId) -> Result<()> {
    sql("UPDATE application_sessions SET member_id = NULL WHERE member_id = $1").bind(member).run(conn).await.map(drop)
}

pub(in crate::service) async fn end_for_tenant(conn: &mut Conn, tenant: &TenantId) -> Result<()> {
    let update = "UPDATE application_sessions SET member_id = NULL WHERE member_id IN (SELECT id FROM members WHERE tenant_id = $1)";
    sql(update).bind(tenant).run(conn).await.map(drop)
}

/// For a browser that gets a new session in place of another, which it can then no longer sign out of. Its applications
/// go on with the new one if the same person gave their password, and else end.
pub async fn hand_over(app: &App, old_token: Option<&str>, new_token: &str) -> Result<()> {
    let replaced = old_token.filter(|old_token| *old_token != new_token);
    let Some(old) = auth::if_signed_in(app, replaced).await? else { return Ok(()) };
    let Some(new) = auth::if_signed_in(app, Some(new_token)).await? else { return Ok(()) };
    let heir = (new.is_full() && new.user.id == old.user.id).then_some(new.session_id);
    let mut tx = app.db.begin().await?;
    hold(&mut tx, old.session_id).await?;
    let grants = match heir {
        Some(heir) => sql("UPDATE application_grants SET session_id = $1 WHERE session_id = ").bind(heir),
        None => sql("DELETE FROM application_grants WHERE session_id = "),
    };
    grants.push_bind(old.session_id).run(&mut tx).await?;
    let sessions = sql("UPDATE application_sessions SET session_id = $1 WHERE session_id = $2");
    sessions.bind(heir).bind(old.session_id).run(&mut tx).await?;
    tx.commit().await
}
