//! `muster client`.

use serde_json::json;

use super::harness::{
    Installation, assert_has,
    team::{self, TENANT},
};
use crate::support::application::{Application, CALLBACK, part};

fn variable(printed: &str, name: &str) -> String {
    printed.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap().to_owned()
}

#[tokio::test]
async fn a_client_is_made_before_the_first_start_and_changed_while_the_server_runs() {
    let installation = Installation::new().await;
    assert_has(&installation.fails(&["client", "create", "Shop", "--redirect-uri", "/callback"]).await, "is not a URL");
    let printed = installation.succeeds(&["client", "create", "Shop", "--redirect-uri", "https://old.test/"]).await;
    let (id, secret) = (variable(&printed, "OIDC_CLIENT_ID"), variable(&printed, "OIDC_CLIENT_SECRET"));
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    let mut application = Application { caller: server.anonymous(), id: id.clone(), secret };

    installation.succeeds(&["client", "update", &id, "--redirect-uri", CALLBACK]).await;
    assert_eq!(
        installation.succeeds(&["client", "list"]).await.trim(),
        format!("{id}  confidential  Shop  {CALLBACK}")
    );
    let first = application.sign_in(&owner, &[]).await;

    let printed = installation.succeeds(&["client", "rotate-secret", &id]).await;
    application.refresh(&first, &[]).await.oauth_error(401, "invalid_client");
    application.secret = variable(&printed, "OIDC_CLIENT_SECRET");
    installation.succeeds(&["client", "rotate-keys"]).await;
    let second = application.refresh(&first, &[]).await.expect(200);
    assert_ne!(part(&second["id_token"], 0)["kid"], part(&first["id_token"], 0)["kid"]);
    assert_eq!(application.introspect(&first["access_token"]).await["org_id"], json!(TENANT));

    installation.succeeds(&["client", "delete", &id]).await;
    application.with(&second).get("/authorize").await.refused(401, "invalid_token");
    assert_has(&installation.fails(&["client", "delete", &id]).await, "no such client");
    server.stop().await;
}
