use serde_json::{Value, json};

use crate::support::{ADMIN, AGENT, Answer, MANAGER, TestApp};

fn actions(log: &Answer) -> Vec<Value> {
    log.expect(200)["activity_logs"].as_array().unwrap().iter().rev().map(|entry| entry["action"].clone()).collect()
}

#[tokio::test]
async fn a_member_is_invited_managed_and_removed() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let jane = app.add_member(&owner, "jane@example.com", MANAGER).await;
    assert_eq!(app.mail_to("jane@example.com").await[0].subject, "John Owner invited you to join My Store");
    let member = format!("/team/members/{}", jane.member_id().await);

    assert_eq!(
        owner.patch(&format!("{member}/role"), json!({"role_id": AGENT})).await.expect(200)["member"]["role"]["name"],
        "agent"
    );
    jane.post("/team/invite", json!({"email": "x@example.com", "role_id": ADMIN}))
        .await
        .refused(403, "permission_missing");
    owner.post(&format!("{member}/suspend"), Value::Null).await.expect(200);
    jane.get("/team").await.refused(403, "member_suspended");
    owner.post(&format!("{member}/reactivate"), Value::Null).await.expect(200);
    assert_eq!(jane.get("/team").await.expect(200)["total"], 2);
    app.advance(60);
    owner.delete(&member).await.expect(200);
    jane.get("/team").await.refused(403, "not_a_member");

    let story = [
        "tenant_created",
        "invitation_sent",
        "invitation_accepted",
        "role_assigned",
        "member_suspended",
        "member_reactivated",
        "member_removed",
    ];
    assert_eq!(actions(&owner.get("/activity-logs").await), story);
    assert_eq!(actions(&owner.get(&format!("/activity-logs?from={}", app.now())).await), ["member_removed"]);
}
