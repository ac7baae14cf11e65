//! Acting on several rows at once.

use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, MANAGER, VIEWER,
    team::{Team, each},
};

#[tokio::test]
async fn each_action_skips_the_protected_and_says_why() {
    let team = Team::new().await;
    let (admin, ann, bob) =
        (team.add("admin", ADMIN).await, team.add("ann", AGENT).await, team.add("bob", VIEWER).await);
    let above = team.add("above", team.owner.define_role("Billing", &["billing.view"]).await).await;
    let foreign = team.app.register("other").await.member_id().await;
    let ids = [foreign, bob.id, team.owner.member_id().await, admin.id, ann.id, above.id, ann.id];

    for (action, logged, field, after) in [
        ("change_role", "role_assigned", "/role/name", json!(["owner", "admin", "manager", "manager", "Billing"])),
        ("suspend", "member_suspended", "/status", json!(["active", "active", "suspended", "suspended", "active"])),
        ("reactivate", "member_reactivated", "/status", json!(vec!["active"; 5])),
        ("remove", "member_removed", "/user/name", json!(["John Owner", "admin", "above"])),
    ] {
        let batch = json!({"action": action, "ids": ids, "role_id": MANAGER});
        let result = admin.post("/team/members/bulk", batch).await.expect(200);
        assert_eq!(result["done"], json!([ann.id, bob.id]));
        assert_eq!(each(&result["skipped"], "/name"), json!(["John Owner", "admin", "above", null]));
        let codes = json!(["owner_protected", "self_protected", "above_ceiling", "not_found"]);
        assert_eq!(each(&result["skipped"], "/code"), codes);
        assert_eq!(each(&team.owner.get("/team").await.expect(200)["members"], field), after);
        assert_eq!(each(&team.logged(logged).await, "/subject/name"), json!(["ann", "bob"]));
    }
}

#[tokio::test]
async fn a_bad_batch_changes_nothing() {
    let team = Team::new().await;
    let billing = team.owner.define_role("Billing", &["billing.view"]).await;
    let suspender = team.add("suspender", team.owner.define_role("Suspender", &["team.suspend"]).await).await;
    let (admin, ids) = (team.add("admin", ADMIN).await, [team.add("ann", AGENT).await.id]);
    let before = team.app.stored_rows().await;
    for (caller, batch, status, code) in [
        (&admin, json!({"action": "remove", "ids": []}), 422, "validation_failed"),
        (&admin, json!({"action": "remove", "ids": (1..=201).collect::<Vec<_>>()}), 422, "validation_failed"),
        (&admin, json!({"action": "change_role", "ids": ids}), 422, "validation_failed"),
        (&admin, json!({"action": "change_role", "ids": ids, "role_id": 1}), 422, "validation_failed"),
        (&admin, json!({"action": "change_role", "ids": ids, "role_id": billing}), 403, "above_ceiling"),
        (&suspender, json!({"action": "remove", "ids": ids}), 403, "permission_missing"),
    ] {
        caller.post("/team/members/bulk", batch).await.refused(status, code);
    }
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn invitations_are_resent_and_cancelled_where_they_can_be() {
    let team = Team::new().await;
    let admin = team.add("admin", ADMIN).await;
    let first_token = team.app.invite(&team.owner, "open@example.com", VIEWER).await;
    team.app.invite(&team.owner, "above@example.com", team.owner.define_role("Billing", &["billing.view"]).await).await;
    let preview = async |token: &str| team.app.anonymous().get(&format!("/invitations/preview?token={token}")).await;
    let act = async |action: &str| -> Value {
        let result =
            admin.post("/team/invitations/bulk", json!({"action": action, "ids": [1, 2, 3, 4]})).await.expect(200);
        assert_eq!(each(&result["skipped"], "/code"), json!(["invitation_closed", "above_ceiling", "not_found"]));
        result["done"].clone()
    };

    assert_eq!(act("resend").await, json!([2]));
    let second_token = team.app.token_for("open@example.com", "/invitations/accept").await;
    preview(&first_token).await.expect(410);
    preview(&second_token).await.expect(200);
    assert_eq!(team.app.mail_to("above@example.com").await.len(), 1);

    assert_eq!(act("cancel").await, json!([2]));
    preview(&second_token).await.refused(410, "invitation_cancelled");
    let left = team.owner.get("/team/invitations").await.expect(200)["invitations"].take();
    assert_eq!(each(&left, "/email"), json!(["above@example.com"]));
}
