//! What depends on a role or a member that is about to go.

pub mod member;
pub mod role;
pub(super) mod system_role;
