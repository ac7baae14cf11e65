//! A directory's tokens. They belong to the tenant, and outlast whoever made them.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    db::{Conn, from_row, sql},
    model::{Error, Result, ScimTokenId, TenantId, Timestamp, activity::Action, error::ForField, text},
    service::{
        Actor, App,
        change::Event,
        keys::{new_token, token_hash},
        ownership::{change_by_confirmed_owner, require_confirmed_owner},
    },
};

const PREFIX: &str = "muster_scim_";
const MOST_TOKENS: usize = 10;

#[derive(Serialize, ToSchema)]
pub struct ScimToken {
    pub id: ScimTokenId,
    #[schema(examples("Entra"))]
    pub name: String,
    /// The start of the secret, to recognize it by.
    #[schema(examples("muster_scim_9f86"))]
    pub prefix: String,
    pub last_used_at: Option<Timestamp>,
    pub created_at: Timestamp,
}

from_row!(ScimToken { id, name, prefix, last_used_at, created_at });

async fn all(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<ScimToken>> {
    sql("SELECT id, name, hint, last_used_at, created_at FROM scim_tokens WHERE tenant_id = $1 ORDER BY id")
        .bind(tenant)
        .all(conn)
        .await
}

pub async fn list(app: &App, actor: &Actor) -> Result<Vec<ScimToken>> {
    require_confirmed_owner(actor)?;
    all(&mut app.db.reader(), &actor.tenant.id).await
}

/// Also gives the secret, which is not stored.
pub async fn create(app: &App, actor: &Actor, name: &str) -> Result<(ScimToken, String)> {
    let mut change = change_by_confirmed_owner(app, actor).await?;
    let (name, secret) = (text::name(name).for_field("name")?, format!("{PREFIX}{}", new_token()));
    if all(&mut change, &actor.tenant.id).await?.len() >= MOST_TOKENS {
        let message = format!("An organization has at most {MOST_TOKENS} SCIM tokens. Revoke one first.");
        return Err(Error::conflict("too_many_scim_tokens", message));
    }
    let insert =
        sql("INSERT INTO scim_tokens (tenant_id, name, secret_hash, hint, created_at) VALUES ($1, $2, $3, $4, $5)
                      RETURNING id, name, hint, last_used_at, created_at");
    let insert = insert.bind(&actor.tenant.id).bind(&name).bind(token_hash(&secret)).bind(&secret[..PREFIX.len() + 4]);
    let token = insert.bind(change.now).one(&mut change).await?;
    change.ledger.has_directory = true;
    change.record(Event::new(Action::ScimTokenCreated).with("name", name))?;
    change.commit().await.map(|()| (token, secret))
}

/// What the directory has sent stays, for its next token.
pub async fn revoke(app: &App, actor: &Actor, id: ScimTokenId) -> Result<()> {
    let mut change = change_by_confirmed_owner(app, actor).await?;
    let delete =
        sql("DELETE FROM scim_tokens WHERE tenant_id = $1 AND id = $2 RETURNING name").bind(&actor.tenant.id).bind(id);
    let name: String = delete.optional(&mut change).await?.ok_or_else(|| Error::not_found("SCIM token"))?;
    change.record(Event::new(Action::ScimTokenRevoked).with("name", name))?;
    change.commit().await
}
