//! What an application's token opens right now: the member behind it, by the same rules as their own session.

use super::{
    Actor, Credential,
    actor::{Errand, Found, Via, admit, due_uses, not_a_member},
    bad_token, is_stale, note_use,
    scope::{SCOPE_COLUMNS, Scope},
    seat::{Joined, SEAT_COLUMNS, Seat},
    session_use,
};
use crate::{
    db::{Conn, from_row, sql},
    model::{ApplicationSessionId, Error, MemberId, Result, SessionId, TenantId, Timestamp},
    service::{App, members::deadlines, trail, work::Work},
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
    is_sid_live: bool,
    scope: Scope,
}
from_row!(Origin { client_id, secret_hash, session_id, is_sid_live, scope });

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
        let uses = due_uses(origin.session_id, origin.scope.last_used_at, &seat, now);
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
        let (session, is_due) = (origin.session_id, is_stale(Some(origin.scope.last_used_at), now));
        let access = self.admit(work.app, origin, seat)?;
        // An application that only verifies signatures shows in no other way that its person is there.
        if is_due {
            session_use(session, now).push(")").run(work).await?;
        }
        Ok(access)
    }

    async fn find(self, conn: &mut Conn, now: Timestamp) -> Result<(Origin, Seat)> {
        let query = sql("SELECT a.client_id, a.secret_hash, s.id, EXISTS (SELECT 1 FROM application_sessions x
                             WHERE x.sid = $4 AND x.session_id = s.id AND x.member_id = m.id), ");
        let query = query.push(SCOPE_COLUMNS).push(", m.id IS NOT NULL, ").push(SEAT_COLUMNS).push(
            " FROM application_grants g JOIN applications a ON a.id = g.application_id
              JOIN sessions s ON s.id = g.session_id JOIN users u ON u.id = s.user_id
              LEFT JOIN members m ON m.user_id = s.user_id AND m.tenant_id = $3
              LEFT JOIN tenants t ON t.id = m.tenant_id LEFT JOIN roles r ON r.id = m.role_id
              WHERE g.handle = $1 AND s.expires_at > $2",
        );
        let found = query.bind(self.grant).bind(now).bind(self.tenant).bind(self.sid).optional(conn).await?;
        let (origin, Joined(seat)): (Origin, Joined<Seat>) = found.ok_or_else(bad_token)?;
        Ok((origin, seat.ok_or_else(not_a_member)?))
    }

    /// A suspension is named while it lasts. Its tokens stay dead afterwards.
    fn admit(self, app: &App, origin: Origin, seat: Seat) -> Result<Access> {
        trail::note(|trail| (trail.user, trail.tenant) = (Some(seat.user.id), Some(seat.tenant.id.clone())));
        let opening = origin.scope.opening(&seat, app.now()).ok_or_else(not_a_member)?;
        let found = Found { seat, key: None, via: Via::Application(opening), uses: Vec::new() };
        let actor = admit(app, found, Credential::Application, Errand::Any)?;
        if self.sid.is_some() && !origin.is_sid_live {
            return Err(bad_token());
        }
        Ok(Access {
            actor,
            is_org_only: !opening.is_full(),
            client_id: origin.client_id,
            secret_hash: origin.secret_hash,
        })
    }
}

/// The applications' sessions in a tenant, or of one member, that its present rules refuse.
pub async fn shut_out(
    work: &mut Work<'_>,
    tenant: &TenantId,
    only: Option<MemberId>,
) -> Result<Vec<ApplicationSessionId>> {
    let query = sql("SELECT x.id, ").push(SCOPE_COLUMNS).push(", ").push(SEAT_COLUMNS).push(
        " FROM application_sessions x JOIN sessions s ON s.id = x.session_id JOIN members m ON m.id = x.member_id
          JOIN users u ON u.id = m.user_id JOIN tenants t ON t.id = m.tenant_id LEFT JOIN roles r ON r.id = m.role_id
          WHERE m.tenant_id = $1",
    );
    let rows: Vec<(ApplicationSessionId, Scope, Seat)> =
        query.bind(tenant).push_if(" AND m.id = ", only).all(work).await?;
    let refused = |(id, scope, seat): (_, Scope, Seat)| {
        let found = scope.opening(&seat, work.now).map(|opening| Found {
            seat,
            key: None,
            via: Via::Application(opening),
            uses: Vec::new(),
        });
        found.is_none_or(|found| admit(work.app, found, Credential::Application, Errand::Any).is_err()).then_some(id)
    };
    Ok(rows.into_iter().filter_map(refused).collect())
}
