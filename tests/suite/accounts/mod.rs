//! Accounts: getting in, and keeping others out.

mod address;
mod holds;
mod limits;
mod passkeys;
mod password;
mod profile;
mod registering;
mod secret_key;
mod security;
mod session_limits;
mod sign_ins;
mod two_factor;

use crate::support::{Caller, TestApp};

const JOHN: &str = "owner@my-store.test";
const WRONG: &str = "not the password";
const NEW_PASSWORD: &str = "another long password";

/// John, who owns an organization and has confirmed his address, and a client without a token.
async fn start() -> (TestApp, Caller, Caller) {
    let app = TestApp::at_full_cost().await;
    let (john, nobody) = (app.register("my-store").await, app.anonymous());
    app.follow_confirmation(&john, JOHN).await.expect(200);
    (app, john, nobody)
}
