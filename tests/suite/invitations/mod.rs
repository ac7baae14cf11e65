//! Sending an invitation, and what its links can and cannot do.

mod accepting;
mod dead_links;
mod hand_over;
mod letters;
mod link_sign_in;
mod races;
mod sending;
mod unconfirmed;
mod unverified_sender;

use crate::support::{Caller, TestApp};

const JANE: &str = "jane@example.com";

/// An organization with its Owner, and a client without a token.
async fn start() -> (TestApp, Caller, Caller) {
    let app = TestApp::new().await;
    let (owner, nobody) = (app.register("my-store").await, app.anonymous());
    (app, owner, nobody)
}

/// Gives Jane a confirmed account, with the organization `janes`.
async fn existing_jane(app: &TestApp) -> Caller {
    let jane = app.register_address(JANE, "janes").await;
    app.follow_confirmation(&jane, JANE).await.expect(200);
    jane
}
