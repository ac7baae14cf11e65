//! The answers that clients are written against, field by field.

use insta::assert_json_snapshot;
use serde_json::{Value, json};

use super::{JANE, with_jane};
use crate::support::{ADMIN, AGENT, MANAGER, PASSWORD, TestApp, column, use_is_noted};

#[track_caller]
fn without_token(mut answer: Value) -> Value {
    let token = std::mem::replace(&mut answer["access_token"], "[token]".into());
    assert!(token.as_str().unwrap().starts_with("eyJ0eXAiOi"), "{token} is no JWT");
    answer
}

#[tokio::test]
async fn registering_and_signing_in() {
    let app = TestApp::new().await;
    let nobody = app.anonymous();
    let registered = nobody.register("john@example.com", "my-store").await.expect(201);
    let owner = nobody.signed_in_by(&registered);
    assert_json_snapshot!("register", without_token(registered));
    assert_json_snapshot!("login", without_token(nobody.log_in("john@example.com", PASSWORD).await.expect(200)));
    assert_json_snapshot!(
        "create_tenant",
        owner.post("/tenants", json!({"id": "outlet", "name": "Outlet"})).await.expect(201)
    );
    assert_json_snapshot!("me", owner.get("/auth/me").await.expect(200));
}

#[tokio::test]
async fn inviting_listing_resending_and_cancelling() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    assert_json_snapshot!("invite", owner.send_invitation(JANE, MANAGER).await.expect(201));
    assert_json_snapshot!("invitations", owner.get("/team/invitations").await.expect(200));
    assert_json_snapshot!("pending_members", owner.get("/team?status=pending").await.expect(200));
    app.advance(86_400);
    assert_json_snapshot!("resend", owner.trigger("/team/invitations/1/resend").await.expect(200));
    assert_eq!(
        owner.delete("/team/invitations/1").await.expect(200),
        json!({"message": "Invitation cancelled successfully"})
    );
    assert_eq!(owner.get("/team/invitations").await.expect(200)["invitations"], json!([]));
}

#[tokio::test]
async fn accepting_as_a_new_and_as_an_existing_user() {
    let app = TestApp::new().await;
    let (owner, nobody) = (app.register("my-store").await, app.anonymous());
    let token = app.invite(&owner, JANE, MANAGER).await;
    assert_json_snapshot!("preview", nobody.preview(&token).await.expect(200));
    assert_json_snapshot!("accept_new", without_token(nobody.accept_as_new(&token, "Jane Doe").await.expect(200)));
    let token = app.invite(&app.register("store-b").await, JANE, ADMIN).await;
    assert_json_snapshot!("accept_existing", without_token(nobody.accept_token(&token).await.expect(200)));
}

#[tokio::test]
async fn listing_and_managing_members() {
    let (app, owner, jane) = with_jane(MANAGER).await;
    let member = jane.member_path().await;
    app.advance(3_600);
    let last_uses = async || column(&owner.get("/team").await.expect(200)["members"], "/last_active_at");
    use_is_noted(async || last_uses().await == ["2030-01-01T13:00:00Z", "2030-01-01T12:00:00Z"]).await;
    assert_json_snapshot!("members", owner.get("/team").await.expect(200));
    assert_json_snapshot!("change_role", owner.assign_role(&member, AGENT).await.expect(200));
    assert_json_snapshot!("suspend", owner.trigger(&format!("{member}/suspend")).await.expect(200));
    assert_json_snapshot!("reactivate", owner.trigger(&format!("{member}/reactivate")).await.expect(200));
    assert_eq!(owner.delete(&member).await.expect(200), json!({"message": "Member removed successfully"}));
    let mut log = owner.get("/activity-logs?action=role_assigned").await.expect(200);
    for field in ["hash", "previous_hash"] {
        assert_eq!(log["activity_logs"][0][field].as_str().unwrap().len(), 64);
        log["activity_logs"][0][field] = "[hash]".into();
    }
    assert_json_snapshot!("role_assigned", log);
}

#[tokio::test]
async fn listing_roles_and_their_details() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    assert_json_snapshot!("roles", owner.get("/team/roles").await.expect(200));
    let mut manager = owner.get("/team/roles/3").await.expect(200);
    // The grid of roles covers the other groups.
    manager["permission_groups"].as_array_mut().unwrap().truncate(2);
    assert_json_snapshot!("role_details", manager);
}
