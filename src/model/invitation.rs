use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Email, GroupRef, InvitationId, Role, TenantRef, Timestamp, UserRef, assignment::ScopedRole};

super::keyword! {
    /// What is stored of an invitation's life.
    InvitationState {
        Open = "open",
        Accepted = "accepted",
        Cancelled = "cancelled",
        Declined = "declined",
        Superseded = "superseded",
    }
}

super::keyword! {
    /// `stalled` means that the sender could no longer send it.
    InvitationStatus { Pending = "pending", Stalled = "stalled", Expired = "expired" }
}

super::keyword! {
    /// `local` means that the server has no SMTP, and wrote the mail to its data folder.
    Delivery { Queued = "queued", Sent = "sent", Failed = "failed", Local = "local" }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Invitation {
    pub id: InvitationId,
    pub email: Email,
    pub name: Option<String>,
    pub role: Arc<Role>,
    /// Those that the invitee joins on accepting.
    pub groups: Vec<GroupRef>,
    /// Present if accepting also brings assignments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub role_assignments: Vec<ScopedRole>,
    pub invited_by: UserRef,
    /// What the inviter wrote, if anything.
    #[cfg_attr(feature = "ssr", serde(skip_serializing_if = "Option::is_none"))]
    #[cfg_attr(not(feature = "ssr"), serde(skip))]
    #[schema(examples("Welcome to the Berlin store!"))]
    pub message: Option<String>,
    pub status: InvitationStatus,
    pub delivery: Delivery,
    /// What the mail server last objected.
    pub delivery_error: Option<String>,
    pub access_expires_at: Option<Timestamp>,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Preview {
    pub email: Email,
    /// The name that the inviter gave, if any.
    pub name: Option<String>,
    pub tenant: TenantRef,
    #[schema(examples("manager"))]
    pub role: String,
    #[schema(examples("Manage operations and team oversight"))]
    pub role_description: String,
    /// Present if accepting also brings assignments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub role_assignments: Vec<ScopedRole>,
    pub invited_by: UserRef,
    /// What the inviter wrote, if anything. It is plain text.
    #[cfg_attr(feature = "ssr", serde(skip_serializing_if = "Option::is_none"))]
    #[cfg_attr(not(feature = "ssr"), serde(skip))]
    #[schema(examples("Welcome to the Berlin store!"))]
    pub message: Option<String>,
    pub expires_at: Timestamp,
    pub access_expires_at: Option<Timestamp>,
    /// If not, accepting needs a name and a password.
    pub account_exists: bool,
    /// An invite link works for an existing account only while signed in to it.
    pub sign_in_required: bool,
}

super::keyword! {
    InvitationAction { Resend = "resend", Cancel = "cancel" }
}

/// Where the mail of an organization's open invitations stands.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct MailProgress {
    pub queued: i64,
    pub failed: i64,
    /// Why the queued ones wait, if the mail server is the cause.
    #[schema(examples("The mail server answered 550 5.4.5 Daily user sending limit exceeded"))]
    pub waiting_because: Option<String>,
}
