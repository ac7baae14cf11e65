use futures_util::future::BoxFuture;

use super::{
    Credential, bad_token, full_sign_in_required, is_stale, note_use,
    scope::{SCOPE_COLUMNS, Scope},
    session_use, sign_in_with_second_factor,
};
use crate::{
    db::sql,
    model::{Result, SessionId, Timestamp, User, error::UnlessRefused},
    service::App,
};

/// An account, by way of one of its sessions.
#[derive(Clone)]
pub struct SignedIn {
    pub user: User,
    pub session_id: SessionId,
    /// Whether the account was granted the console, which asks more of a sign-in.
    pub is_operator: bool,
    pub(in crate::service) token: String,
    pub(in crate::service) started_at: Timestamp,
    pub(in crate::service) expires_at: Timestamp,
    /// Whether `started_at` is when the person last proved who they are. A link proves nothing, and a provider need not say.
    pub(in crate::service) is_start_proven: bool,
    pub(in crate::service) scope: Scope,
    scope_requires_two_factor: bool,
}

pub fn signed_in<'a>(app: &'a App, token: &'a str) -> BoxFuture<'a, Result<SignedIn>> {
    Box::pin(async move {
        let now = app.now();
        let (session_id, nonce) = match Credential::read(app, token)? {
            Credential::Session { id, nonce } => (id, nonce),
            Credential::Application => return Err(bad_token()),
            Credential::Key { hash } => {
                let query = sql("SELECT EXISTS (SELECT 1 FROM api_keys
                                     WHERE secret_hash = $1 AND (expires_at IS NULL OR expires_at > $2))");
                let is_valid = query.bind(hash).bind(now).one(&mut app.db.reader()).await?;
                return Err(if is_valid { full_sign_in_required() } else { bad_token() });
            }
        };
        let query = sql("SELECT u.id, u.name, u.email, u.email_verified, u.totp_secret IS NOT NULL,
                             u.disabled_at IS NOT NULL, u.operator_since IS NOT NULL, COALESCE(t.require_two_factor,
                             FALSE), s.provider_asked_at, s.expires_at, ")
        .push(SCOPE_COLUMNS)
        .push(
            "
         FROM sessions s JOIN users u ON u.id = s.user_id
         LEFT JOIN members m ON m.id = s.member_id LEFT JOIN tenants t ON t.id = m.tenant_id
         WHERE s.id = $1 AND s.nonce = $2 AND s.expires_at > $3",
        );
        let found = query.bind(session_id).bind(nonce).bind(now).optional(&mut app.db.reader()).await?;
        let ((user, is_operator), scope_requires_two_factor, (provider_asked_at, expires_at), scope): (
            _,
            _,
            (Option<_>, _),
            Scope,
        ) = found.ok_or_else(bad_token)?;
        if is_stale(Some(scope.last_used_at), now) {
            note_use(app, session_use(session_id, now)).await;
        }
        Ok(SignedIn {
            user,
            session_id,
            is_operator,
            token: token.to_owned(),
            started_at: provider_asked_at.unwrap_or(scope.created_at),
            is_start_proven: scope.is_full() || provider_asked_at.is_some(),
            expires_at,
            scope,
            scope_requires_two_factor,
        })
    })
}

/// For what is public: a token that does not work counts as none.
pub async fn if_signed_in(app: &App, token: Option<&str>) -> Result<Option<SignedIn>> {
    let Some(token) = token else { return Ok(None) };
    signed_in(app, token).await.unless_refused()
}

/// Whether a session from a link would get around two-factor authentication. An unverified account's may be a stranger's.
pub(super) fn link_falls_short(user: &User, tenant_requires_two_factor: bool) -> bool {
    tenant_requires_two_factor || (user.email_verified && user.has_two_factor())
}

impl SignedIn {
    /// Whether this sign-in proved the password or a passkey, or created the account.
    pub fn is_full(&self) -> bool {
        self.scope.is_full()
    }

    pub(in crate::service) fn require_usable(&self) -> Result<()> {
        if self.scope.link_member.is_none() || !link_falls_short(&self.user, self.scope_requires_two_factor) {
            Ok(())
        } else {
            Err(sign_in_with_second_factor())
        }
    }

    pub fn require_full(&self) -> Result<()> {
        self.require_usable()?;
        if self.is_full() { Ok(()) } else { Err(full_sign_in_required()) }
    }
}
