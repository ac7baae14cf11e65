use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use super::{MemberId, Role, RoleId, Timestamp, User, UserRef};

super::keyword! {
    MemberStatus { Active = "active", Suspended = "suspended" }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Member {
    pub id: MemberId,
    pub user: User,
    pub role: Arc<Role>,
    pub status: MemberStatus,
    pub joined_at: Timestamp,
    pub last_active_at: Option<Timestamp>,
    pub invited_by: Option<UserRef>,
    /// When the member is, or was, suspended by date.
    pub access_expires_at: Option<Timestamp>,
    /// When a temporary role gives way to `fallback_role`.
    pub role_until: Option<Timestamp>,
    pub fallback_role: Option<Arc<Role>>,
    #[serde(skip)]
    pub suspended_at: Option<Timestamp>,
    /// Who gave this member something while on a temporary role, since the last review.
    #[serde(skip)]
    pub temporary_grantor: Option<String>,
    /// Rises with every change of access, so that a review notices it.
    #[serde(skip)]
    pub version: i64,
}

impl Member {
    pub fn is_owner(&self) -> bool {
        self.role.id == RoleId::OWNER
    }

    pub fn is_active(&self) -> bool {
        self.status == MemberStatus::Active
    }
}
