//! The team's page, and each member's.

pub mod profile;
pub mod team;
