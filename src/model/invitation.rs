use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Email, InvitationId, Role, Timestamp, UserRef};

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

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Invitation {
    pub id: InvitationId,
    pub email: Email,
    pub name: Option<String>,
    pub role: Arc<Role>,
    pub invited_by: UserRef,
    pub status: InvitationStatus,
    pub delivery: Delivery,
    /// What the mail server last objected.
    pub delivery_error: Option<String>,
    pub access_expires_at: Option<Timestamp>,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}
