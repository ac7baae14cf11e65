//! Turns requests into pages and actions, and their results into responses.

pub mod dispatch;
mod problem;
pub mod serve;
