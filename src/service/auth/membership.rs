//! The row that says what a member, or a key of theirs, may do right now.

use std::sync::Arc;

use super::assigned_roles;
use crate::{
    db::{FromRow, Row, Statement, columns, from_row},
    model::{
        Catalogue, PermissionSet, ResourceKey, Result, Role, RoleId, TenantRef, Timestamp, User,
        activity::ApiKeyRef,
        role::StoredRole,
        rules::Authority,
        session::{SessionLimits, SignInRules, Standing},
    },
};

/// Over members `m`, users `u`, tenants `t` and the member's roles `r`.
#[expect(clippy::struct_excessive_bools, reason = "each is a column")]
pub struct MembershipRow {
    pub member: Standing,
    pub rules: SignInRules,
    pub tenant: TenantRef,
    pub seat_limit: Option<i64>,
    pub next_deadline: Option<Timestamp>,
    pub member_count: i64,
    pub log_length: i64,
    pub has_custom_roles: bool,
    pub has_groups: bool,
    pub has_reviews: bool,
    has_assignments: bool,
    assigned_everywhere: Option<String>,
    pub is_suspended_by_directory: bool,
    pub last_active_at: Option<Timestamp>,
    pub fallback_role_id: Option<RoleId>,
    pub next_role_id: Option<RoleId>,
    pub group_slugs: String,
    pub role: StoredRole,
}
columns!(MembershipRow as t {
    member: Standing::columns(),
    rules: SignInRules::columns(),
    tenant: "t.id, t.name",
    seat_limit,
    next_deadline,
    member_count,
    log_length,
    has_custom_roles,
    has_groups,
    has_reviews: "t.review_interval_days > 0 OR t.has_open_review",
    has_assignments,
    assigned_everywhere: concat!("CASE WHEN t.has_assignments THEN ", assigned_roles!("t.id", "m.id", "''"), " END"),
    is_suspended_by_directory: "m.suspended_by_directory AND m.is_managed",
    last_active_at: "m.last_active_at",
    fallback_role_id: "m.fallback_role_id",
    next_role_id: "m.next_role_id",
    group_slugs: "m.group_slugs",
    role: "m.role_id, r.name, r.description, r.permissions",
});
columns!(Standing as m {
    member_id: "m.id",
    user: User::columns(),
    status,
    is_owner: "m.role_id = 1",
    identity: "m.identity_id",
    is_under_sso,
    is_for_address: "m.joined_by_mail",
    is_successor: "m.unproven_address IS NOT NULL",
    is_address_withdrawn: "COALESCE(m.unproven_address <> u.email, FALSE)",
    has_second_factor,
    has_passkeys: "u.has_passkeys",
});
columns!(SignInRules {
    is_suspended: "t.suspended_at IS NOT NULL",
    requires_two_factor: "t.require_two_factor",
    trusts_provider: "t.sso_two_factor",
    limits: SessionLimits::columns(),
});

/// What is assigned to the member on the resource that a check names. Nothing if there is no such resource.
pub struct OnResource(pub Option<String>);

impl FromRow for OnResource {
    fn from_row(row: &mut Row) -> Result<Self> {
        row.get().map(Self)
    }
}

impl OnResource {
    /// Appends its column, over members `m`. All other values must be bound.
    pub fn select(query: Statement, resource: Option<&ResourceKey>) -> Statement {
        let Some(resource) = resource else { return query.push("'', ") };
        let query =
            query.push(concat!("(SELECT COALESCE(", assigned_roles!("o.tenant_id", "m.id", "o.reference"), ", '')"));
        let query =
            query.push(" FROM resources o WHERE o.tenant_id = m.tenant_id AND o.ended_at = 0 AND o.reference = ");
        query.push_bind(resource).push("), ")
    }
}

/// Over API keys `k` and their roles `kr`.
pub struct Key {
    pub label: ApiKeyRef,
    pub is_held: bool,
    pub last_used_at: Option<Timestamp>,
    pub role: StoredRole,
}
columns!(Key as k {
    label: "k.id, k.name",
    is_held: "k.confirmed_at IS NULL",
    last_used_at,
    role: "k.role_id, kr.name, kr.description, kr.permissions",
});
from_row!(ApiKeyRef { id, name });

/// The last columns of a row, after a flag that says whether an outer join found them.
pub struct Joined<T>(pub Option<T>);

impl<T: FromRow> FromRow for Joined<T> {
    fn from_row(row: &mut Row) -> Result<Self> {
        Ok(Self(row.get::<bool>()?.then(|| row.get()).transpose()?))
    }
}

impl MembershipRow {
    /// The role that applies, and the authority. A key holds what both its role and its maker hold.
    pub fn grant(&self, key: Option<&Key>, catalogue: &Catalogue) -> Result<(Arc<Role>, Authority)> {
        let own = self.role.resolve(catalogue)?;
        let role = key.map_or_else(|| Ok(own.clone()), |key| key.role.resolve(catalogue))?;
        let mut authority = Authority {
            member_id: self.member.member_id,
            permissions: own.permissions & role.permissions,
            held_roles: [Some(own.id), self.fallback_role_id, self.next_role_id, Some(role.id)],
            limit: if key.is_some() { role.permissions } else { PermissionSet::ALL },
            has_assignments: self.has_assignments,
        };
        if let Some(assigned) = &self.assigned_everywhere {
            authority = authority.with_assigned(catalogue.assigned_set(assigned), false);
        }
        Ok((role, authority))
    }
}
