//! What a session may open.

use super::seat::Seat;
use crate::{
    db::from_row,
    model::{IdentityId, MemberId},
};

/// Over sessions `s`.
pub const SCOPE_COLUMNS: &str = "s.member_id, s.by_sso, s.identity_ids";

#[derive(Clone)]
pub struct Scope {
    /// The one membership of a session that began by an invitation's link.
    pub link_member: Option<MemberId>,
    by_sso: bool,
    /// Those that a provider has vouched for in this session. One that is unlinked opens nothing more.
    identity_ids: String,
}

from_row!(Scope { link_member, by_sso, identity_ids });

/// How a session opens one membership.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opening {
    Password,
    /// The password, and also the tenant's provider.
    PasswordAndProvider,
    Provider,
    Link,
}

impl Opening {
    pub fn is_full(self) -> bool {
        matches!(self, Self::Password | Self::PasswordAndProvider)
    }

    pub fn is_by_provider(self) -> bool {
        matches!(self, Self::Provider | Self::PasswordAndProvider)
    }
}

impl Scope {
    pub fn is_full(&self) -> bool {
        self.link_member.is_none() && !self.by_sso
    }

    pub fn identities(&self) -> impl Iterator<Item = IdentityId> {
        self.identity_ids.split_ascii_whitespace().filter_map(|id| id.parse().ok().map(IdentityId))
    }

    pub(super) fn opening(&self, seat: &Seat) -> Option<Opening> {
        match (self.is_full(), self.identities().any(|id| Some(id) == seat.identity_id)) {
            (true, true) => Some(Opening::PasswordAndProvider),
            (true, false) => Some(Opening::Password),
            (false, true) => Some(Opening::Provider),
            (false, false) => (self.link_member == Some(seat.member_id)).then_some(Opening::Link),
        }
    }
}
