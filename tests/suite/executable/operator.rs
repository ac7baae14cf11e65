//! The operator's commands, beside a running server.

use serde_json::{Value, json};

use super::harness::{
    Installation, KEY, assert_has,
    smtp::Received,
    team::{self, OWNER, TENANT},
    until,
};
use crate::support::{AGENT, Caller, PASSWORD};

const JANE: &str = "jane@example.com";

/// Checks that the latest entry is the operator's, and about this person.
async fn assert_logged(reader: &Caller, action: &str, email: &str) {
    let entry = team::activity(reader).await.pop().unwrap();
    let found = json!([entry["action"], entry["subject"]["email"], entry["actor"], entry["details"]["by"]]);
    assert_eq!(found, json!([action, email, null, "operator"]));
}

#[tokio::test]
async fn the_operator_confirms_an_address_resets_a_password_and_removes_a_second_factor() {
    let installation = Installation::new().await.with("MUSTER_PUBLIC_URL", "https://team.example.com");
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;

    installation.succeeds(&["user", "verify", " Owner@My-Store.test"]).await;
    assert_eq!(owner.get("/auth/me").await.expect(200)["user"]["email_verified"], true);
    assert_logged(&owner, "email_verified", OWNER).await;

    team::enrol_second_factor(&owner).await;
    team::sign_in(&server, OWNER, PASSWORD).await.refused(401, "two_factor_required");
    installation.succeeds(&["user", "disable-two-factor", OWNER]).await;
    owner.get("/auth/me").await.refused(401, "invalid_token");
    let owner = owner.signed_in_by(&team::sign_in(&server, OWNER, PASSWORD).await.expect(200));
    assert_logged(&owner, "two_factor_disabled", OWNER).await;

    let link = installation.succeeds(&["user", "reset-password", OWNER]).await;
    assert_logged(&owner, "password_reset_issued", OWNER).await;
    let token = link.trim_end().strip_prefix("https://team.example.com/reset-password?token=").unwrap();
    let reset = json!({"token": token, "password": "a new password", "password_confirmation": "a new password"});
    server.anonymous().post("/auth/password/reset", reset.clone()).await.expect(200);
    server.anonymous().post("/auth/password/reset", reset).await.expect(410);
    team::sign_in(&server, OWNER, "a new password").await.expect(200);
}

#[tokio::test]
async fn the_operator_makes_even_a_suspended_member_the_owner() {
    let (installation, mail) = Installation::with_mail().await;
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    let jane = team::add_member(&owner, &mail, JANE, AGENT).await;
    owner.post(&format!("/team/members/{}/suspend", jane.member_id().await), Value::Null).await.expect(200);

    installation.succeeds(&["tenant", "set-owner", TENANT, JANE]).await;
    let members = team::list(&jane.get("/team").await, "members");
    let seats: Vec<_> = members.iter().map(|member| json!([member["role"]["name"], member["status"]])).collect();
    assert_eq!(seats, [json!(["admin", "active"]), json!(["owner", "active"])]);
    assert_logged(&jane, "ownership_transferred", JANE).await;
    let tells = |mail: &Received| mail.raw.contains("is now the Owner");
    until("the old Owner to be told", async || mail.mail_to(OWNER).iter().any(tells)).await;
    assert_has(&installation.fails(&["tenant", "set-owner", TENANT, OWNER]).await, "muster user verify");
}

#[tokio::test]
async fn a_refused_command_says_why_and_changes_nothing() {
    let installation = Installation::new().await;
    installation.fails(&["user", "verify", OWNER]).await;
    assert!(installation.is_folder_empty());
    let server = installation.serve().await;
    team::register(&server, TENANT).await;
    team::register(&server, "other").await;
    server.stop().await;

    let before = installation.contents().await;
    let refusals: [(&[&str], &str); 7] = [
        (&["user", "verify", JANE], "No account has the address jane@example.com"),
        (&["user", "reset-password", "jane"], "is not an email address"),
        (&["user", "disable-two-factor", OWNER], "has neither two-factor authentication nor a passkey"),
        (&["user", "verify", OWNER, "--secret-key", KEY], "the secret key differs"),
        (&["tenant", "set-owner", "other", OWNER], "is not a member"),
        (&["tenant", "set-owner", "nowhere", OWNER], "There is no such organization"),
        (&["audit", "verify", "--tenant", "nowhere"], "organization"),
    ];
    for (command, reason) in refusals {
        assert_has(&installation.fails(command).await, reason);
    }
    assert_eq!(installation.contents().await, before);
}

#[tokio::test]
async fn audit_verify_names_the_entry_that_was_changed_removed_or_cut_off() {
    let installation = Installation::new().await;
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    for name in ["ada", "bea", "cleo"] {
        team::invite(&owner, &format!("{name}@example.com")).await;
    }
    let export = owner.get("/activity-logs/export").await.text;
    let head = team::text(&team::activity(&owner).await[3]["hash"]);
    let lines: Vec<_> = export.lines().collect();

    let auditor = Installation::on(None);
    let check_file = ["audit", "verify", "log.jsonl", "--head", &head];
    for intact in [export.clone(), format!("\u{feff}{}", lines.join("\r\n"))] {
        std::fs::write(auditor.path("log.jsonl"), intact).unwrap();
        assert_has(&auditor.succeeds(&check_file).await, &format!("4 entries is intact. Its head is {head}."));
    }
    for (tampered, finding) in [
        (export.replace("bea@", "eve@"), "entry 3 was changed"),
        ([lines[0], lines[2], lines[3]].join("\n"), "entry 2 was removed or reordered"),
        (lines[..3].join("\n"), "rewritten or cut short"),
        (String::new(), "entry 1 was removed"),
    ] {
        std::fs::write(auditor.path("log.jsonl"), tampered).unwrap();
        assert_has(&auditor.fails(&check_file).await, finding);
    }

    let check_stored = ["audit", "verify", "--tenant", TENANT];
    assert_has(&installation.succeeds(&check_stored).await, &head);
    for (tampering, finding) in [
        ("DELETE FROM activity WHERE id = 4", "entry 4 was removed"),
        ("UPDATE activity SET entry = replace(entry, 'bea@', 'eve@')", "entry 3 was changed"),
        ("UPDATE activity SET action = 'member_left' WHERE id = 2", "entry 2 was changed"),
    ] {
        installation.execute(tampering).await;
        assert_has(&installation.fails(&check_stored).await, finding);
    }
}
