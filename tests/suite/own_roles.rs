//! Custom roles.

use muster::model::time::DAY;
use serde_json::json;

use crate::support::{
    ADMIN, AGENT, MANAGER, VIEWER,
    team::{Team, each, may},
};

#[tokio::test]
async fn a_role_is_made_assigned_and_edited_and_the_log_says_how() {
    let team = Team::new().await;
    let form =
        json!({"name": "Support lead", "description": "Refunds", "permissions": ["orders.view", "orders.refund"]});
    let role = team.owner.post("/team/roles", form).await.expect(201)["role"].take();
    let expected =
        json!({"id": 6, "name": "Support lead", "description": "Refunds", "is_system": false, "permissions_count": 2});
    assert_eq!(role, expected);
    assert_eq!(team.owner.get("/team/roles").await.expect(200)["roles"][4], expected);
    let jane = team.add("jane", 6).await;
    assert!(may(&jane, "orders.refund").await && !may(&jane, "support.reply").await);

    let edit = json!({"name": "Support", "permissions": ["orders.view", "support.reply"]});
    assert_eq!(team.owner.patch("/team/roles/6", edit.clone()).await.expect(200)["role"]["description"], "Refunds");
    assert!(!may(&jane, "orders.refund").await && may(&jane, "support.reply").await);
    team.owner.patch("/team/roles/6", edit).await.expect(200);
    let details = json!({
        "name": "Support", "previous_name": "Support lead", "added": ["support.reply"], "removed": ["orders.refund"],
    });
    assert_eq!(each(&team.logged("role_updated").await, "/details"), json!([details]));
}

#[tokio::test]
async fn a_bad_role_names_its_field() {
    let team = Team::new().await;
    team.owner.define_role("Night shift", &[]).await;
    let before = team.app.stored_rows().await;
    for name in ["", "ADMIN", "Owner", "night  SHIFT", "night\u{a0}shift", "7", "two\nlines", &"x".repeat(101)] {
        let answer = team.owner.post("/team/roles", json!({"name": name, "permissions": []})).await;
        assert!(answer.refused(422, "validation_failed")["errors"]["name"].is_array(), "{name}");
    }
    let answer = team.owner.patch("/team/roles/6", json!({"name": "Days", "permissions": ["orders.steal"]})).await;
    let errors = answer.refused(422, "validation_failed")["errors"].take();
    assert_eq!(errors, json!({"permissions": ["There is no permission “orders.steal”."]}));
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn system_roles_cannot_change() {
    let team = Team::new().await;
    let before = team.app.stored_rows().await;
    for id in 1..=5 {
        let path = format!("/team/roles/{id}");
        team.owner.patch(&path, json!({"permissions": []})).await.refused(403, "system_role");
        team.owner.delete(&path).await.refused(403, "system_role");
    }
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn the_ceiling_covers_making_editing_deleting_and_assigning() {
    let team = Team::new().await;
    let (billing, plain) =
        (team.owner.define_role("Billing", &["billing.view"]).await, team.owner.define_role("Plain", &[]).await);
    let (admin, clerk, holder) =
        (team.add("admin", ADMIN).await, team.add("clerk", plain).await, team.add("holder", billing).await);
    let before = team.app.stored_rows().await;

    for answer in [
        admin.post("/team/roles", json!({"name": "Mine", "permissions": ["billing.view"]})).await,
        admin.patch(&format!("/team/roles/{plain}"), json!({"permissions": ["billing.view"]})).await,
        admin.patch(&format!("/team/roles/{billing}"), json!({"permissions": []})).await,
        admin.delete(&format!("/team/roles/{billing}?replacement_role_id={VIEWER}")).await,
        admin.delete(&format!("/team/roles/{plain}?replacement_role_id={billing}")).await,
        admin.patch(&format!("{}/role", clerk.path), json!({"role_id": billing})).await,
        admin.patch(&format!("{}/role", holder.path), json!({"role_id": plain})).await,
        admin.post("/team/invite", json!({"email": "new@example.com", "role_id": billing})).await,
        admin.post("/api-keys", json!({"name": "Key", "role_id": billing})).await,
    ] {
        answer.refused(403, "above_ceiling");
    }
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn nobody_edits_the_role_they_hold_or_will_return_to() {
    let team = Team::new().await;
    let role = team.owner.define_role("Role keeper", &["roles.manage"]).await;
    let (keeper, path) = (team.add("keeper", role).await, format!("/team/roles/{role}"));
    keeper.patch(&path, json!({"name": "Mine"})).await.refused(403, "self_protected");

    team.assign(&keeper, ADMIN, Some(team.app.now() + DAY)).await;
    let (_, key) = keeper.new_key("Key", ADMIN).await;
    let before = team.app.stored_rows().await;
    for caller in [&*keeper, &key] {
        caller
            .patch(&path, json!({"permissions": ["roles.manage", "team.remove"]}))
            .await
            .refused(403, "self_protected");
        caller.delete(&format!("{path}?replacement_role_id={ADMIN}")).await.refused(403, "self_protected");
    }
    team.owner.delete(&path).await.refused(409, "role_in_use");
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn a_role_in_use_gives_way_to_its_replacement_everywhere() {
    let team = Team::new().await;
    let role = team.owner.define_role("Old", &["orders.refund"]).await;
    let (holder, returning) = (team.add("holder", role).await, team.add("returning", role).await);
    team.assign(&returning, MANAGER, Some(team.app.now() + DAY)).await;
    team.app.invite(&team.owner, "invited@example.com", role).await;
    let (_, key) = team.owner.new_key("Key", role).await;
    let (path, before) = (format!("/team/roles/{role}"), team.app.stored_rows().await);

    let message = team.owner.delete(&path).await.refused(409, "role_in_use")["message"].take();
    assert!(message.as_str().unwrap().contains("2 members, 1 invitation and 1 API key"), "{message}");
    for replacement in [1, role, 99] {
        team.owner.delete(&format!("{path}?replacement_role_id={replacement}")).await.refused(422, "validation_failed");
    }
    assert_eq!(team.app.stored_rows().await, before);

    team.owner.delete(&format!("{path}?replacement_role_id={AGENT}")).await.expect(200);
    team.owner.get(&path).await.refused(404, "not_found");
    assert_eq!(team.owner.get("/team/invitations").await.expect(200)["invitations"][0]["role"]["name"], "agent");
    team.app.advance(DAY);
    for caller in [&*holder, &*returning, &key] {
        assert_eq!(caller.get("/authorize").await.expect(200)["role"], "agent");
    }
    assert_eq!(team.logged("role_deleted").await[0]["details"]["replacement"], "agent");
    assert_eq!(team.owner.define_role("Old", &[]).await, role + 1, "an id is not used again");
}

#[tokio::test]
async fn deleting_a_role_is_no_way_to_reassign_members_without_the_permission() {
    let team = Team::new().await;
    let keeper = team.add("keeper", team.owner.define_role("Keeper", &["roles.manage"]).await).await;
    let (used, spare) = (team.owner.define_role("Used", &[]).await, team.owner.define_role("Spare", &[]).await);
    team.add("holder", used).await;
    let before = team.app.stored_rows().await;
    keeper.delete(&format!("/team/roles/{used}?replacement_role_id={spare}")).await.refused(403, "permission_missing");
    assert_eq!(team.app.stored_rows().await, before);
    keeper.delete(&format!("/team/roles/{spare}")).await.expect(200);
}

#[tokio::test]
async fn another_tenant_neither_sees_nor_uses_a_role() {
    let team = Team::new().await;
    let role = team.owner.define_role("Ours", &[]).await;
    let (other, path) = (team.app.register("other").await, format!("/team/roles/{role}"));
    other.get(&path).await.refused(404, "not_found");
    other
        .post("/team/invite", json!({"email": "a@example.com", "role_id": role}))
        .await
        .refused(422, "validation_failed");
    other.post("/api-keys", json!({"name": "Key", "role_id": role})).await.refused(422, "validation_failed");
    other.post("/team/roles", json!({"name": "Ours", "permissions": []})).await.expect(201);
}
