//! The secret key: what it signs and encrypts, and replacing it.

pub(super) mod costs;
pub(super) mod jwt_provider;
pub mod keys;
pub mod rekey;
