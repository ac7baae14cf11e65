use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

macro_rules! ids {
    ($($name:ident),+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
        #[serde(transparent)]
        #[schema(examples(2))]
        pub struct $name(pub i64);

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }
    )+};
}

ids!(ApiKeyId, DeliveryId, InvitationId, MemberId, OperatorKeyId, ReviewId, RoleId, SessionId, UserId, WebhookId);
ids!(AccessRequestId, ApplicationId, ApplicationSessionId, AssignmentId, GroupId, JoinLinkId);
ids!(ConnectionId, DirectoryUserId, DomainId, IdentityId, PasskeyId, ScimTokenId);
