//! The token endpoint, and revocation.

use serde::Serialize;
use serde_json::{Value, json};

use super::{
    Application, ClientCredentials,
    claims::{self, Identity, RefreshToken},
    grants::{self, Grant},
    resources, sessions,
    signing::{Kind, Signer},
};
use crate::{
    db::sql,
    model::{
        Code, Error, Result, TenantId,
        oauth::{self, Parameters, Scope, Scopes, invalid_grant, refusal},
        time::MINUTE,
    },
    service::{
        App,
        auth::application::TokenRef,
        runtime::{change::Change, transaction::Transaction},
        secrets::keys::{random_text, token_hash},
    },
};

const CODE_LIFETIME: i64 = MINUTE;
const TOKEN_LIFETIME: i64 = 5 * MINUTE;
/// nginx and Apache refuse a header of more than 8 KiB.
const TOKEN_BYTES: usize = 8_000;

#[derive(Serialize)]
pub struct Tokens {
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
}

#[derive(Serialize)]
struct Claims<'a, T> {
    iss: &'a str,
    aud: Value,
    iat: i64,
    exp: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    auth_time: Option<i64>,
    #[serde(flatten)]
    own: T,
    #[serde(flatten)]
    identity: &'a Identity,
}

impl<T: Serialize> Claims<'_, T> {
    /// A token that would be too long names where its lists are, in the form of Entra's overage claim.
    fn sign(&self, app: &App, signer: &Signer, kind: Kind) -> Result<String> {
        let (mut token, mut claims) = (signer.sign(kind, self)?, serde_json::to_value(self)?);
        for list in ["permissions", "groups"] {
            if token.len() > TOKEN_BYTES && claims.as_object_mut().and_then(|claims| claims.remove(list)).is_some() {
                claims["_claim_names"][list] = "src1".into();
                claims["_claim_sources"] = json!({"src1": {"endpoint": app.url("/oauth/userinfo")}});
                token = signer.sign(kind, &claims)?;
            }
        }
        Ok(token)
    }
}

#[derive(Serialize)]
struct OfAccessToken<'a> {
    jti: String,
    client_id: &'a str,
    scope: &'a str,
    gid: &'a str,
}

#[derive(Serialize)]
struct OfIdToken<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<&'a str>,
}

pub async fn exchange(app: &App, credentials: &ClientCredentials, form: &Parameters) -> Result<Tokens> {
    let application = credentials.authenticate(app).await?;
    match form.required("grant_type")? {
        "authorization_code" => redeem(app, &application, form).await,
        "refresh_token" => refresh(app, &application, form).await,
        _ => Err(refusal(Code::UnsupportedGrantType, "grant_type must be authorization_code or refresh_token.")),
    }
}

fn ended() -> Error {
    invalid_grant("This code or refresh token has ended, or was not issued to this client. Sign in again.")
}

fn refused(error: Error) -> Error {
    if error.is_fault() { error } else { invalid_grant(error.to_string()) }
}

fn owned_by(application: &Application, grant: Option<Grant>) -> Result<Grant> {
    grant.filter(|grant| grant.application_id == application.id).ok_or_else(ended)
}

/// Only a replay that would otherwise have worked revokes, so that a code seen in a log cannot sign anyone out.
async fn redeem(app: &App, application: &Application, form: &Parameters) -> Result<Tokens> {
    let (code, redirect_uri) = (form.required("code")?, form.required("redirect_uri")?);
    let grant = owned_by(application, grants::with_code(&token_hash(code)).optional(&mut app.db.reader()).await?)?;
    if redirect_uri != grant.redirect_uri {
        return Err(invalid_grant("redirect_uri differs from the one in the authorization request."));
    }
    match (form.get("code_verifier")?, &grant.code_challenge) {
        (None, None) => {}
        (Some(verifier), Some(challenge)) if oauth::answers_challenge(verifier, challenge) => {}
        (_, Some(_)) => return Err(invalid_grant("code_verifier does not match the code_challenge.")),
        (Some(_), None) => return Err(invalid_grant("The authorization request had no code_challenge.")),
    }
    let issue = Issue::begin(app, &grant, grant.tenant_id.clone()).await?;
    if issue.grant.generation > 0 {
        return issue.revoke(application, "This code was used before. The tokens that it gave are now revoked.").await;
    }
    if issue.tx.now - issue.grant.issued_at > CODE_LIFETIME {
        return Err(invalid_grant("This code has expired. Sign in again."));
    }
    let audience = resources::audience(app, application, &grant.resources, form)?;
    issue.finish(application, Scopes::parse(&grant.scope), audience, None, 1).await
}

async fn refresh(app: &App, application: &Application, form: &Parameters) -> Result<Tokens> {
    let token = RefreshToken::open(app, form.required("refresh_token")?).ok_or_else(ended)?;
    let grant = owned_by(application, grants::with_handle(&token.grant).optional(&mut app.db.reader()).await?)?;
    let granted = Scopes::parse(&grant.scope);
    let scopes = form.get("scope")?.map_or_else(|| granted.clone(), Scopes::parse);
    if !granted.narrows_to(&scopes) {
        return Err(refusal(Code::InvalidScope, "A refresh can keep some of its scopes, and add none."));
    }
    let tenant = match form.get("organization")? {
        Some(id) => TenantId::parse(id).map_err(|_| invalid_grant("organization is not an organization's id."))?,
        None => token.tenant.clone(),
    };
    if application.tenant.as_ref().is_some_and(|own| *own != tenant) {
        return Err(invalid_grant("This client is limited to one organization."));
    }
    let sid = (tenant == token.tenant).then_some(token.sid.as_str());
    if sid.is_none() {
        // A token that has ended must not live on in another organization.
        TokenRef { grant: &token.grant, tenant: &token.tenant, sid: Some(&token.sid) }
            .open(app, None)
            .await
            .map_err(refused)?;
    }
    let issue = Issue::begin(app, &grant, tenant).await?;
    if !issue.grant.takes_refresh_token(token.generation, issue.tx.now) {
        return issue
            .revoke(application, "This refresh token was used before. All tokens of its family are now revoked.")
            .await;
    }
    let audience = resources::audience(app, application, &grant.resources, form)?;
    issue.finish(application, scopes, audience, sid, token.generation + 1).await
}

/// Holds the tenant's lock, so that a suspension either refuses these tokens or finds their session to end.
struct Issue<'a> {
    tx: Transaction<'a>,
    signer: Signer,
    grant: Grant,
    tenant: TenantId,
}

impl<'a> Issue<'a> {
    async fn begin(app: &'a App, grant: &Grant, tenant: TenantId) -> Result<Self> {
        Change::settle_if_due(app, &tenant).await?;
        let signer = Signer::current(app).await?;
        let mut tx = Transaction::begin_in(app, &tenant).await?;
        tx.lock_tenant::<TenantId>(&tenant, "id").await?;
        sessions::hold(&mut tx, grant.session_id).await?;
        let grant = grants::with_handle(&grant.handle).locked().optional(&mut tx).await?.ok_or_else(ended)?;
        Ok(Self { tx, signer, grant, tenant })
    }

    async fn revoke(mut self, application: &Application, why: &str) -> Result<Tokens> {
        let (client_id, tenant, session) = (&application.client_id, self.tenant.as_str(), self.grant.session_id.0);
        tracing::warn!(client_id, tenant, session, cause = why, "an application's tokens were revoked");
        grants::revoke(&mut self.tx, &self.grant.handle).await?;
        sessions::end_if_unused(&mut self.tx, &self.grant).await?;
        self.tx.commit().await.and(Err(invalid_grant(why)))
    }

    /// `generation` is that of the refresh token to give. Within the grace period it is the newest already.
    async fn finish(
        self,
        application: &Application,
        scopes: Scopes,
        aud: Value,
        sid: Option<&str>,
        generation: i64,
    ) -> Result<Tokens> {
        let Self { mut tx, signer, grant, tenant } = self;
        let (app, now) = (tx.app, tx.now);
        let access =
            TokenRef { grant: &grant.handle, tenant: &tenant, sid }.open_within(&mut tx).await.map_err(refused)?;
        let sid = match sid {
            Some(sid) => sid.to_owned(),
            None => sessions::open(&mut tx, &grant, &access.actor).await?,
        };
        sql("UPDATE application_grants SET tenant_id = $2, generation = $3, issued_at = $4 WHERE handle = $1")
            .bind(&grant.handle)
            .bind(&tenant)
            .bind(generation)
            .bind(if generation == grant.generation { grant.issued_at } else { now })
            .run(&mut tx)
            .await?;
        tx.commit().await?;

        let (identity, scope) = (&Identity::new(app, access, sid.clone(), &scopes), scopes.to_string());
        let (iss, client_id) = (app.config.public_url.as_str(), application.client_id.as_str());
        let (iat, exp, auth_time) = (now.0, (now + TOKEN_LIFETIME).0, grant.authenticated_at.map(|moment| moment.0));
        let own = OfAccessToken { jti: random_text::<12>(), client_id, scope: &scope, gid: &grant.handle };
        let access_token = Claims { iss, aud, iat, exp, auth_time, own, identity }.sign(app, &signer, Kind::Access)?;
        let own = OfIdToken { nonce: grant.nonce.as_deref().filter(|_| grant.generation == 0) };
        let id_claims = Claims { iss, aud: client_id.into(), iat, exp, auth_time, own, identity };
        let id_token = scopes.has(Scope::OpenId).then(|| id_claims.sign(app, &signer, Kind::Id)).transpose()?;
        let next = RefreshToken { grant: grant.handle, generation, tenant, sid };
        let refresh_token =
            Scopes::parse(&grant.scope).has(Scope::OfflineAccess).then(|| next.seal(app)).transpose()?;
        Ok(Tokens { access_token, token_type: "Bearer", expires_in: TOKEN_LIFETIME, scope, id_token, refresh_token })
    }
}

/// Either kind of token revokes its whole grant. One that is not valid needs no revoking, and is no error (RFC 7009).
pub async fn revoke(app: &App, credentials: &ClientCredentials, form: &Parameters) -> Result<()> {
    let (application, token) = (credentials.authenticate(app).await?, form.required("token")?);
    let (handle, is_refresh_token) = match RefreshToken::open(app, token) {
        Some(token) => (Some(token.grant), true),
        None => (claims::read_access_token(app, token).await?.map(|token| token.gid), false),
    };
    let Some(handle) = handle else { return Ok(()) };
    let Some(grant) = grants::with_handle(&handle).optional(&mut app.db.reader()).await? else { return Ok(()) };
    let (grant, mut tx) = (owned_by(&application, Some(grant))?, app.db.begin().await?);
    sessions::hold(&mut tx, grant.session_id).await?;
    grants::revoke(&mut tx, &grant.handle).await?;
    // An application that only signs people in may give up its access token at once, and keep its own session.
    if is_refresh_token {
        sessions::end_if_unused(&mut tx, &grant).await?;
    }
    tx.commit().await
}
