//! What a session may open.

use super::seat::Seat;
use crate::{
    db::from_row,
    model::{
        IdentityId, MemberId, PasskeyId, Timestamp,
        time::{HOUR, MINUTE},
    },
};

/// Over sessions `s`.
pub const SCOPE_COLUMNS: &str =
    "s.member_id, s.by_sso, s.identity_ids, s.passkey_id, s.created_at, s.last_used_at, s.longest_pause";

#[derive(Clone)]
pub struct Scope {
    /// The one membership of a session that began by an invitation link.
    pub link_member: Option<MemberId>,
    by_sso: bool,
    /// Those that a provider has vouched for in this session. One that is unlinked opens nothing more.
    identity_ids: String,
    /// The one that it began with, unless that was removed since.
    pub passkey: Option<PasskeyId>,
    pub created_at: Timestamp,
    pub last_used_at: Timestamp,
    /// Kept, so that using a session elsewhere does not undo its having been idle.
    longest_pause: i64,
}

from_row!(Scope { link_member, by_sso, identity_ids, passkey, created_at, last_used_at, longest_pause });

/// What a tenant allows its members' sessions.
#[derive(Clone, Copy)]
pub struct SessionLimits {
    idle_minutes: Option<i64>,
    lifetime_hours: Option<i64>,
}
from_row!(SessionLimits { idle_minutes, lifetime_hours });

impl SessionLimits {
    /// In seconds.
    pub fn shortest(self) -> Option<i64> {
        self.idle_minutes
            .map(|minutes| minutes * MINUTE)
            .into_iter()
            .chain(self.lifetime_hours.map(|hours| hours * HOUR))
            .min()
    }
}

/// How a session opens one membership.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opening {
    /// By a password or a passkey, and perhaps by the tenant's provider as well.
    Full {
        by_passkey: bool,
        by_provider: bool,
    },
    Provider,
    Link,
    /// It would, if it were not past the tenant's limits.
    TimedOut,
}

impl Opening {
    pub fn is_full(self) -> bool {
        matches!(self, Self::Full { .. })
    }

    pub fn is_by_passkey(self) -> bool {
        matches!(self, Self::Full { by_passkey: true, .. })
    }

    pub fn is_by_provider(self) -> bool {
        matches!(self, Self::Provider | Self::Full { by_provider: true, .. })
    }
}

impl Scope {
    pub fn is_full(&self) -> bool {
        self.link_member.is_none() && !self.by_sso
    }

    pub fn identities(&self) -> impl Iterator<Item = IdentityId> {
        self.identity_ids.split_ascii_whitespace().filter_map(|id| id.parse().ok().map(IdentityId))
    }

    pub fn is_past(&self, limits: SessionLimits, now: Timestamp) -> bool {
        let pause = self.longest_pause.max(now - self.last_used_at);
        limits.idle_minutes.is_some_and(|minutes| pause > minutes * MINUTE)
            || limits.lifetime_hours.is_some_and(|hours| now - self.created_at >= hours * HOUR)
    }

    pub(super) fn opening(&self, seat: &Seat, now: Timestamp) -> Option<Opening> {
        let opening = match (self.is_full(), self.identities().any(|id| Some(id) == seat.identity_id)) {
            (true, by_provider) => Opening::Full { by_passkey: self.passkey.is_some(), by_provider },
            (false, true) => Opening::Provider,
            (false, false) => (self.link_member == Some(seat.member_id)).then_some(Opening::Link)?,
        };
        Some(if self.is_past(seat.session_limits, now) { Opening::TimedOut } else { opening })
    }
}
