//! Checks of a token against the membership as it is now.

use serde::Serialize;

use super::{
    ClientCredentials,
    claims::{self, Identity, RefreshToken},
    grants::{self, Grant},
    invalid_client,
};
use crate::{
    model::{
        ResourceKey, Result, TenantId,
        error::UnlessRefused,
        oauth::{AccessToken, Parameters, Scopes},
    },
    service::{
        Actor, App,
        auth::{
            self,
            application::{Access, TokenRef},
        },
    },
};

async fn open(app: &App, token: &str, resource: Option<&ResourceKey>) -> Result<(Access, AccessToken)> {
    let claims = claims::read_access_token(app, token).await?.filter(|claims| claims.exp > app.now().0);
    let claims = claims.ok_or_else(auth::bad_token)?;
    Ok((
        TokenRef { grant: &claims.gid, tenant: &claims.org_id, sid: Some(&claims.sid) }.open(app, resource).await?,
        claims,
    ))
}

/// The member behind an access token. A request that names a tenant must name the token's.
pub async fn actor(app: &App, token: &str, tenant: Option<&str>, resource: Option<&ResourceKey>) -> Result<Actor> {
    let (Access { actor, .. }, _) = open(app, token, resource).await?;
    let is_own = tenant.is_none_or(|tenant| TenantId::parse(tenant).is_ok_and(|tenant| tenant == actor.tenant.id));
    if is_own { Ok(actor) } else { Err(auth::not_a_member()) }
}

pub async fn userinfo(app: &App, token: &str) -> Result<impl Serialize + use<>> {
    let (access, claims) = open(app, token, None).await?;
    Ok(Identity::new(app, access, claims.sid, &Scopes::parse(&claims.scope)))
}

#[derive(Serialize)]
pub struct Introspection {
    active: bool,
    #[serde(flatten)]
    details: Option<Details>,
}

#[derive(Serialize)]
struct Details {
    iss: String,
    client_id: String,
    #[serde(flatten)]
    terms: Terms,
    #[serde(flatten)]
    identity: Identity,
}

#[derive(Serialize)]
struct Terms {
    token_type: &'static str,
    scope: String,
    iat: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    exp: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    aud: Option<serde_json::Value>,
}

/// Also gives the token's `sid`.
async fn open_either(app: &App, token: &str) -> Result<(Access, Terms, String)> {
    let Some(token) = RefreshToken::open(app, token) else {
        let (access, AccessToken { scope, iat, exp, aud, sid, .. }) = open(app, token, None).await?;
        return Ok((access, Terms { token_type: "Bearer", scope, iat, exp: Some(exp), aud: Some(aud) }, sid));
    };
    let grant = grants::with_handle(&token.grant).optional::<Grant>(&mut app.db.reader()).await?;
    let grant =
        grant.filter(|grant| grant.takes_refresh_token(token.generation, app.now())).ok_or_else(auth::bad_token)?;
    let access = TokenRef { grant: &token.grant, tenant: &token.tenant, sid: Some(&token.sid) }.open(app, None).await?;
    Ok((
        access,
        Terms { token_type: "refresh_token", scope: grant.scope, iat: grant.issued_at.0, exp: None, aud: None },
        token.sid,
    ))
}

/// A client learns of its own tokens, and of the access tokens of public clients, whose back end it may be.
pub async fn introspect(app: &App, credentials: &ClientCredentials, form: &Parameters) -> Result<Introspection> {
    if credentials.secret.is_none() {
        return Err(invalid_client("Introspection needs a client with a secret."));
    }
    let mut found = open_either(app, form.required("token")?).await.unless_refused()?;
    let is_own = found.as_ref().is_some_and(|(access, ..)| {
        access.client_id == credentials.client_id && credentials.has_secret_of(access.secret_hash.as_deref())
    });
    if !is_own {
        credentials.authenticate(app).await?;
        found = found.filter(|(access, terms, _)| access.secret_hash.is_none() && terms.token_type == "Bearer");
    }
    let details = found.map(|(access, terms, sid)| Details {
        iss: app.config.public_url.clone(),
        client_id: access.client_id.clone(),
        identity: Identity::new(app, access, sid, &Scopes::parse(&terms.scope)),
        terms,
    });
    Ok(Introspection { active: details.is_some(), details })
}
