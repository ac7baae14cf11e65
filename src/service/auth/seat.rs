//! The row that says what a member, or a key of theirs, may do right now.

use std::sync::Arc;

use super::scope::SessionLimits;
use crate::{
    db::{FromRow, Row, from_row},
    model::{
        Catalogue, IdentityId, MemberId, PermissionSet, Result, Role, RoleId, TenantRef, Timestamp, User,
        activity::ApiKeyRef, member::MemberStatus,
    },
    service::roles::StoredRole,
};

/// Over members `m`, users `u`, tenants `t` and the member's roles `r`.
pub const SEAT_COLUMNS: &str = "m.id, u.id, u.name, u.email, u.email_verified, u.totp_secret IS NOT NULL,
    u.disabled_at IS NOT NULL, t.id, t.name, t.suspended_at IS NOT NULL, t.seat_limit, t.require_two_factor,
    t.next_deadline, t.member_count, t.log_length, t.has_custom_roles, t.has_groups, m.status, m.joined_by_mail, m.last_active_at, m.fallback_role_id,
    m.group_slugs, CASE WHEN t.sso_required THEN t.verified_domains END, t.sso_two_factor, m.identity_id,
    m.is_staff OR m.stays_under_sso,
    u.has_passkeys, t.session_idle_minutes, t.session_lifetime_hours, m.role_id, r.name, r.description, r.permissions";
/// Over API keys `k` and their roles `kr`.
pub const KEY_COLUMNS: &str =
    "k.id, k.name, k.confirmed_at IS NULL, k.last_used_at, k.role_id, kr.name, kr.description, kr.permissions";

#[expect(clippy::struct_excessive_bools, reason = "each is a column")]
pub struct Seat {
    pub member_id: MemberId,
    pub user: User,
    pub tenant: TenantRef,
    pub is_tenant_suspended: bool,
    pub tenant_seat_limit: Option<i64>,
    pub requires_two_factor: bool,
    pub next_deadline: Option<Timestamp>,
    pub member_count: i64,
    pub log_length: i64,
    pub has_custom_roles: bool,
    pub has_groups: bool,
    pub status: MemberStatus,
    pub joined_by_mail: bool,
    pub last_active_at: Option<Timestamp>,
    pub fallback_role_id: Option<RoleId>,
    pub group_slugs: String,
    /// The verified domains, if single sign-on is required.
    sso_domains: Option<String>,
    pub provider_has_two_factor: bool,
    pub identity_id: Option<IdentityId>,
    /// Whatever their address: by the directory's word, or because it has covered them before.
    is_under_sso: bool,
    pub has_passkeys: bool,
    pub session_limits: SessionLimits,
    pub role: StoredRole,
}

from_row!(Seat {
    member_id,
    user,
    tenant,
    is_tenant_suspended,
    tenant_seat_limit,
    requires_two_factor,
    next_deadline,
    member_count,
    log_length,
    has_custom_roles,
    has_groups,
    status,
    joined_by_mail,
    last_active_at,
    fallback_role_id,
    group_slugs,
    sso_domains,
    provider_has_two_factor,
    identity_id,
    is_under_sso,
    has_passkeys,
    session_limits,
    role
});

pub struct Key {
    pub label: ApiKeyRef,
    pub is_held: bool,
    pub last_used_at: Option<Timestamp>,
    pub role: StoredRole,
}
from_row!(Key { label, is_held, last_used_at, role });
from_row!(ApiKeyRef { id, name });

/// The last columns of a row, after a flag that says whether an outer join found them.
pub struct Joined<T>(pub Option<T>);

impl<T: FromRow> FromRow for Joined<T> {
    fn from_row(row: &mut Row) -> Result<Self> {
        Ok(Self(row.get::<bool>()?.then(|| row.get()).transpose()?))
    }
}

impl Seat {
    /// For what acts in the member's name without a session, such as a key or an invitation.
    pub fn lacks_required_factor(&self) -> bool {
        let is_vouched_for = self.provider_has_two_factor && self.identity_id.is_some();
        self.requires_two_factor && !(self.user.has_two_factor() || self.has_passkeys || is_vouched_for)
    }

    /// Never the Owner, who could otherwise be locked out.
    pub fn must_use_sso(&self) -> bool {
        let is_covered = |domains: &String| {
            self.is_under_sso
                || self.identity_id.is_some()
                || domains.split(' ').any(|domain| domain == self.user.email.domain())
        };
        self.role.id != RoleId::OWNER && self.sso_domains.as_ref().is_some_and(is_covered)
    }

    /// The role that applies, and its permissions. A key holds what both its role and its maker hold.
    pub fn grant(&self, key: Option<&Key>, catalogue: &Catalogue) -> Result<(Arc<Role>, PermissionSet)> {
        let own = self.role.resolve(catalogue)?;
        let role = key.map_or_else(|| Ok(own.clone()), |key| key.role.resolve(catalogue))?;
        let permissions = own.permissions & role.permissions;
        Ok((role, permissions))
    }
}
