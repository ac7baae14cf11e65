//! What an application's token opens right now: the member behind it, by the same rules as their own session.

use super::{
    Actor, Credential,
    actor::{Errand, Found, Via, admit, due_uses, not_a_member},
    bad_token, note_use,
    seat::{Joined, SEAT_COLUMNS, Seat},
};
use crate::{
    db::{Conn, from_row, sql},
    model::{Error, MemberId, Result, SessionId, TenantId, Timestamp},
    service::{App, members::deadlines, work::Work},
};

/// What a token says of itself.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub grant: &'a str,
    pub tenant: &'a TenantId,
    /// None while tokens for this tenant are yet to be issued.
    pub sid: Option<&'a str>,
}

pub struct Access {
    pub actor: Actor,
    /// Whether the session behind it opens this tenant only.
    pub is_org_only: bool,
    /// Of the token's client, so that an introspection needs no second query.
    pub client_id: String,
    pub secret_hash: Option<String>,
}

struct Origin {
    client_id: String,
    secret_hash: Option<String>,
    session_id: SessionId,
    scope: Option<MemberId>,
    last_used_at: Option<Timestamp>,
    is_sid_live: bool,
}
from_row!(Origin { client_id, secret_hash, session_id, scope, last_used_at, is_sid_live });

pub(super) fn wrong_route() -> Error {
    let message = "An application's access token opens only /authorize, /team/me and /oauth/userinfo.";
    Error::unauthenticated("invalid_token", message)
}

impl Pass<'_> {
    pub async fn open(self, app: &App) -> Result<Access> {
        let (conn, now) = (&mut app.db.reader(), app.now());
        let (mut origin, mut seat) = self.find(conn, now).await?;
        if seat.next_deadline.is_some_and(|deadline| deadline <= now) {
            deadlines::settle(app, self.tenant).await?;
            (origin, seat) = self.find(conn, now).await?;
        }
        let uses = due_uses(origin.session_id, origin.last_used_at, &seat, now);
        let access = self.admit(app, origin, seat)?;
        for update in uses {
            note_use(app, update).await;
        }
        Ok(access)
    }

    /// The caller has settled the tenant's deadlines, and holds its lock.
    pub async fn open_within(self, work: &mut Work<'_>) -> Result<Access> {
        let now = work.now;
        let (origin, seat) = self.find(work, now).await?;
        self.admit(work.app, origin, seat)
    }

    async fn find(self, conn: &mut Conn, now: Timestamp) -> Result<(Origin, Seat)> {
        let query = sql("SELECT a.client_id, a.secret_hash, s.id, s.member_id, s.last_used_at,
                EXISTS (SELECT 1 FROM application_sessions x WHERE x.sid = $4 AND x.session_id = s.id AND x.member_id = m.id),
                m.id IS NOT NULL, ");
        let query = query.push(SEAT_COLUMNS).push(
            " FROM application_grants g JOIN applications a ON a.id = g.application_id
              JOIN sessions s ON s.id = g.session_id JOIN users u ON u.id = s.user_id
              LEFT JOIN members m ON m.user_id = s.user_id AND m.tenant_id = $3
              LEFT JOIN tenants t ON t.id = m.tenant_id LEFT JOIN roles r ON r.id = m.role_id
              WHERE g.handle = $1 AND s.expires_at > $2",
        );
        let found = query.bind(self.grant).bind(now).bind(self.tenant).bind(self.sid).optional(conn).await?;
        let (origin, Joined(seat)): (Origin, Joined<Seat>) = found.ok_or_else(bad_token)?;
        let seat = seat.filter(|seat| origin.scope.is_none_or(|scope| scope == seat.member_id));
        Ok((origin, seat.ok_or_else(not_a_member)?))
    }

    /// A suspension is named while it lasts. Its tokens stay dead afterwards.
    fn admit(self, app: &App, origin: Origin, seat: Seat) -> Result<Access> {
        let is_from_link = origin.scope.is_some();
        let found = Found { seat, key: None, via: Via::Application { is_from_link }, uses: Vec::new() };
        let actor = admit(app, found, Credential::Application, Errand::Any)?;
        if self.sid.is_some() && !origin.is_sid_live {
            return Err(bad_token());
        }
        Ok(Access { actor, is_org_only: is_from_link, client_id: origin.client_id, secret_hash: origin.secret_hash })
    }
}
