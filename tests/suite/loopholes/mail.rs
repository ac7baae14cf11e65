use futures_util::future::join_all;
use muster::{db::sql, model::time::HOUR};
use serde_json::json;

use super::Review;
use crate::support::{
    AGENT, TestApp,
    team::{OWNER_EMAIL, Team, each, upload},
};

#[tokio::test]
async fn no_loop_floods_an_address_and_the_changes_still_go_through() {
    let team = Team::new().await;
    let al = team.add("al", AGENT).await;
    for round in 1..=15 {
        Review::open(&team.owner).await.keep_the_rest(&team.owner).await;
        team.owner.patch(&al.path, json!({"access_expires_at": team.app.now() + round * HOUR})).await.expect(200);
        team.app.work().await;
    }
    // Each also has the one mail that they joined by.
    for address in [OWNER_EMAIL, "al@example.com"] {
        assert_eq!(team.app.mail_to(address).await.len(), 11, "{address}");
    }
}

#[tokio::test]
async fn senders_use_up_only_their_own_share_of_an_address() {
    let (app, address) = (TestApp::new().await, "wanted@example.com");
    let mut sent = Vec::new();
    for account in 0..5 {
        let pest = app.register(&format!("pest-{account}")).await;
        app.verify_addresses().await;
        let mut count = 0;
        for tenant in (0..4).map(|number| format!("pest-{account}-{number}")) {
            pest.post("/tenants", json!({"id": tenant, "name": "Pest"})).await.expect(201);
            let pest = pest.naming_tenant(&tenant);
            if pest.send_invitation(address, AGENT).await.status == 201 {
                count += 1;
                let resend = format!("{}/resend", pest.invitation_path(address).await);
                while pest.trigger(&resend).await.status == 200 {
                    count += 1;
                }
            }
        }
        sent.push(count);
    }
    assert_eq!(sent, [30, 30, 30, 10, 1]);
    app.register("honest").await.send_invitation(address, AGENT).await.expect(201);
}

#[tokio::test]
async fn a_preview_says_when_sending_would_pass_the_daily_limit() {
    let team = Team::new().await;
    team.owner.send_invitation("first@example.com", AGENT).await.expect(201);
    let nearly_spent = sql("UPDATE rate_limits SET uses = 19999 WHERE counter LIKE '%:invite-tenant'");
    assert_eq!(nearly_spent.run(&mut team.app.app.db.writer()).await.unwrap(), 1);
    let file = "email,role\na@example.com,agent\nb@example.com,agent\n";
    let preview = upload(&team.owner, "dry_run=true", file).await.expect(200);
    assert_eq!(each(&preview["rows"], "/outcome"), json!(["invited", "invalid"]));
    assert!(preview["warnings"][0].as_str().unwrap().contains("room for 1 more invitation"));
    upload(&team.owner, "", file).await.refused(429, "rate_limited");
}

#[tokio::test]
async fn tenants_that_resend_to_the_same_addresses_in_opposite_orders_all_succeed() {
    let app = TestApp::new().await;
    let mut addresses: Vec<_> = (0..40).map(|number| format!("p{number}@example.com")).collect();
    let mut batches = Vec::new();
    for tenant in ["one", "two"] {
        let owner = app.register(tenant).await;
        app.verify_addresses().await;
        upload(&owner, "role_id=4", addresses.join("\n")).await.expect(200);
        let ids = each(&owner.get("/team/invitations").await.expect(200)["invitations"], "/id");
        batches.push((owner, json!({"action": "resend", "ids": ids})));
        addresses.reverse();
    }
    for _ in 0..3 {
        for answer in
            join_all(batches.iter().map(|(owner, batch)| owner.post("/team/invitations/bulk", batch.clone()))).await
        {
            assert_eq!(answer.expect(200)["skipped"], json!([]));
        }
    }
}
