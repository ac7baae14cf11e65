use serde::Serialize;
use utoipa::ToSchema;

use super::{
    AccessRequestId, JoinLinkId, MemberId, Person, ResourceKey, RoleRef, Timestamp, UserRef,
    assignment::ScopedRole,
    text::{counted, isolated},
};

super::keyword! {
    /// `cancelled` means that it was withdrawn, or that a change of the member or the role made it pointless.
    RequestStatus {
        Pending = "pending",
        Approved = "approved",
        Denied = "denied",
        Cancelled = "cancelled",
        Expired = "expired",
    }
}

/// A member's request for a role, or someone's request to join.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AccessRequest {
    pub id: AccessRequestId,
    pub user: Person,
    /// Null for a request to join.
    pub member_id: Option<MemberId>,
    pub join_link_id: Option<JoinLinkId>,
    /// Whether someone who asks to join was removed earlier, or left after their access was limited.
    pub previously_removed: bool,
    pub role: RoleRef,
    #[serde(skip)]
    pub role_title: String,
    /// Present if the role is asked for on a resource, where approval assigns it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub resource: Option<ResourceKey>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false, examples("Berlin"))]
    pub resource_name: Option<String>,
    /// Present if the join link also brings assignments.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub role_assignments: Vec<ScopedRole>,
    /// The role that the member has now.
    pub current_role: Option<RoleRef>,
    #[schema(examples("Covering refunds this afternoon"))]
    pub reason: Option<String>,
    /// How long the role lasts from approval. Null is permanent.
    #[schema(examples(240))]
    pub minutes: Option<i64>,
    pub status: RequestStatus,
    /// The permissions that approval would add: without `minutes`, to the permanent role.
    /// Empty once it is closed, and in your own without `roles.view`.
    #[schema(examples("orders.refund"))]
    pub adds: Vec<String>,
    /// Those that it would take away, in the same cases.
    pub removes: Vec<String>,
    pub decided_by: Option<UserRef>,
    pub decided_at: Option<Timestamp>,
    /// What was said with a denial.
    pub note: Option<String>,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}

impl AccessRequest {
    /// Such as `the Admin role for 4 hours`.
    pub fn wish(&self) -> String {
        let span = self.minutes.map(|minutes| format!(" for {}", span_in_words(minutes))).unwrap_or_default();
        let place = self.resource_name.as_ref().map(|name| format!(" in {}", isolated(name))).unwrap_or_default();
        format!("the {} role{place}{span}", isolated(&self.role_title))
    }
}

pub fn span_in_words(minutes: i64) -> String {
    let (size, unit) =
        [(24 * 60, "day"), (60, "hour")].into_iter().find(|(size, _)| minutes % size == 0).unwrap_or((1, "minute"));
    counted(minutes / size, unit)
}
