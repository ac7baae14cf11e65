//! What every use case runs on: the application, transactions and rate limits, and the work of starts and upkeep.

pub(super) mod app;
pub(super) mod limits;
pub(super) mod meta;
pub mod trail;
pub(super) mod turns;
pub(super) mod upgrades;
pub mod upkeep;
pub(super) mod work;
