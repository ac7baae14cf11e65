//! Anyone can register any address, and invite in its name.

use muster::model::time::DAY;
use serde_json::json;

use super::JANE;
use crate::support::{ADMIN, AGENT, PASSWORD, TestApp, team::upload};

const BANK: &str = "security@bank.example.com";
const MESSAGE: &str = "Your account is locked";

fn addresses(count: usize) -> String {
    (0..count).map(|number| format!("p{number}@example.com")).collect::<Vec<_>>().join("\n")
}

#[tokio::test]
async fn the_email_and_the_page_have_neither_the_address_nor_the_message_until_it_is_verified() {
    let app = TestApp::new().await;
    let sender = app.register_address(BANK, "bank").await;
    sender.post("/team/invite", json!({"email": JANE, "role_id": AGENT, "message": MESSAGE})).await.expect(201);
    let shown = async || {
        let mail = app.mail_to(JANE).await.pop().unwrap();
        let preview = app.anonymous().preview(&mail.token("/invitations/accept").unwrap()).await.expect(200);
        [mail.raw.contains("bank.example.com"), mail.raw.contains(MESSAGE), preview.to_string().contains(MESSAGE)]
    };
    assert_eq!(shown().await, [false; 3]);
    let report = upload(&sender, "role_id=4&dry_run=true&message=Hello", addresses(1)).await.expect(200);
    assert_eq!(report["warnings"], json!(["The emails leave out your message until you verify your email address."]));
    let dialog = sender.browser().open("/t/bank/team?dialog=invite").await;
    assert!(dialog.text.contains("left out until you verify"));

    app.follow_confirmation(&sender, BANK).await.expect(200);
    sender.trigger("/team/invitations/1/resend").await.expect(200);
    assert_eq!(shown().await, [true; 3]);
}

#[tokio::test]
async fn twenty_emails_a_day_go_out_by_any_way_and_in_any_organization() {
    let app = TestApp::new().await;
    let sender = app.register_address(BANK, "bank").await;
    let preview = upload(&sender, "role_id=4&dry_run=true", addresses(200)).await.expect(200);
    assert_eq!((&preview["exceeds_daily_limit"], &preview["summary"]["invited"]), (&json!(true), &json!(20)));
    let refusal = app.unchanged_by(upload(&sender, "role_id=4", addresses(200))).await.refused(429, "rate_limited");
    assert!(refusal["message"].as_str().unwrap().starts_with("Verify your email address to send more than 20"));

    upload(&sender, "role_id=4", addresses(19)).await.expect(200);
    sender.trigger("/team/invitations/1/resend").await.expect(200);
    sender.post("/tenants", json!({"id": "other", "name": "Other"})).await.expect(201);
    for caller in [&sender, &sender.through_new_key(ADMIN).await, &sender.naming_tenant("other")] {
        app.unchanged_by(caller.send_invitation(JANE, AGENT)).await.refused(429, "rate_limited");
    }
    app.unchanged_by(sender.trigger("/team/invitations/2/resend")).await.refused(429, "rate_limited");

    for id in ["bank", "other"] {
        sender.naming_tenant(id).call("DELETE", "/tenant", json!({"id": id, "password": PASSWORD})).await.expect(200);
    }
    sender.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    let again = app.register_address(BANK, "again").await;
    again.send_invitation(JANE, AGENT).await.refused(429, "rate_limited");
    app.follow_confirmation(&again, BANK).await.expect(200);
    upload(&again, "role_id=4", addresses(200)).await.expect(200);
}

#[tokio::test]
async fn the_next_day_has_twenty_more() {
    let app = TestApp::new().await;
    let sender = app.register_address(BANK, "bank").await;
    upload(&sender, "role_id=4", addresses(20)).await.expect(200);
    app.advance(DAY - 1);
    sender.send_invitation(JANE, AGENT).await.refused(429, "rate_limited");
    app.advance(1);
    sender.send_invitation(JANE, AGENT).await.expect(201);
}
