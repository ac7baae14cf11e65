//! Drives the real router, on a real database, with a clock that tests move.

mod app;
mod client;
mod database;
mod mailbox;

pub use self::{
    app::TestApp,
    client::{Answer, Caller},
};

pub const PASSWORD: &str = "correct horse battery";

pub const ADMIN: i64 = 2;
pub const MANAGER: i64 = 3;
pub const AGENT: i64 = 4;
