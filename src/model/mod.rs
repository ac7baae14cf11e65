//! Types and pure rules. Nothing here reads a database, a network or a clock.

mod keyword;

pub mod account;
pub mod activity;
pub mod catalogue;
pub mod chain;
pub mod csv_export;
pub mod email;
pub mod error;
pub mod ids;
pub mod import;
pub mod invitation;
pub mod member;
pub mod network;
pub mod paging;
pub mod permission;
pub mod review;
pub mod role;
pub mod rules;
pub mod tenant;
pub mod text;
pub mod time;
pub mod webhook;

pub use account::{Person, User, UserRef};
pub use catalogue::Catalogue;
pub use email::Email;
pub use error::{Error, Fields, Result};
pub use ids::{ApiKeyId, DeliveryId, InvitationId, MemberId, ReviewId, RoleId, SessionId, UserId, WebhookId};
pub use keyword::Keyword;
pub(crate) use keyword::keyword;
pub use permission::{Permission, PermissionSet};
pub use role::{Role, RoleBook, RoleRef};
pub use tenant::{TenantId, TenantRef};
pub use time::Timestamp;

/// Property tests run a fixed number of cases from a fixed seed.
#[cfg(test)]
pub(crate) fn seeded_cases() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: 256,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
