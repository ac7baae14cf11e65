//! Domains on the command line, and SCIM as an independent tester sees it.

use serde_json::json;

use super::harness::{
    Installation, assert_has,
    team::{self, OWNER, TENANT},
};

#[tokio::test]
async fn scim2_tester_reports_no_error() {
    let installation = Installation::new().await;
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    installation.succeeds(&["user", "verify", OWNER]).await;
    let mut tester = installation.command(std::env::var("MUSTER_TEST_SCIM2").expect("scripts/test names the tester"));
    tester.env("SCIM_CLI_HEADERS", format!("Authorization: Bearer {}", owner.connect_directory().await.token));
    let ended = tester.args(["--url", &format!("http://{}/scim/v2", server.address), "test"]).output().await.unwrap();
    let report = String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat()).into_owned();
    assert!(ended.status.success() && !report.contains("ERROR"), "{report}");
    for check in
        ["object_creation", "object_replacement", "check_add_attribute", "check_remove_attribute", "object_deletion"]
    {
        assert_has(&report, &format!("SUCCESS {check}"));
    }
    server.stop().await;
}

#[tokio::test]
async fn the_operator_settles_who_holds_a_domain() {
    let installation = Installation::new().await;
    let server = installation.serve().await;
    let (owner, _) = (team::register(&server, TENANT).await, team::register(&server, "other").await);
    installation.succeeds(&["user", "verify", OWNER]).await;
    installation.succeeds(&["tenant", "verify-domain", "other", "Example.com"]).await;
    assert_has(&installation.fails(&["tenant", "verify-domain", TENANT, "example.com"]).await, "Another organization");
    assert_has(&installation.succeeds(&["tenant", "release-domain", "example.com"]).await, "other no longer holds");
    assert_has(&installation.fails(&["tenant", "release-domain", "example.com"]).await, "No organization has verified");
    installation.succeeds(&["tenant", "verify-domain", TENANT, "example.com"]).await;
    assert_eq!(team::list(&owner.get("/tenant/domains").await, "domains")[0]["verified"], json!(true));
    let logged =
        installation.query::<String>("SELECT action FROM operator_log WHERE action LIKE 'domain%' ORDER BY id").await;
    assert_eq!(logged, ["domain_verified", "domain_released", "domain_verified"]);
    server.stop().await;
}
