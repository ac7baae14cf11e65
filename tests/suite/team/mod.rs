//! Members, roles, ownership, settings and the log.

mod access;
mod answers;
mod list;
mod log;
mod ownership;
mod races;
mod restrictions;
mod roles;
mod settings;

use crate::support::{Caller, TestApp};

const JANE: &str = "jane@example.com";

/// An organization with its Owner and Jane.
async fn with_jane(role_id: i64) -> (TestApp, Caller, Caller) {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let jane = app.add_member(&owner, JANE, role_id).await;
    (app, owner, jane)
}
