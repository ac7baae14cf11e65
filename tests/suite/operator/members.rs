use serde_json::json;

use crate::support::{
    ADMIN, AGENT, OWNER, PASSWORD, VIEWER,
    team::{Team, each},
};

const ANN: &str = "ann@example.com";

#[tokio::test]
async fn an_added_member_gets_in_and_their_invitation_is_closed() {
    let team = Team::new().await;
    let (key, token) = (team.app.operator_key().await, team.app.invite(&team.owner, ANN, ADMIN).await);
    let ann = key.create_user(ANN).await;
    key.add_to("acme", ann, OWNER).await.invalid_at(&["role_id"]);
    key.add_to("acme", ann, team.app.register("other").await.define_role("Theirs", &[]).await)
        .await
        .invalid_at(&["role_id"]);
    key.add_to("acme", ann, AGENT).await.expect(201);
    assert_eq!(team.sign_in("ann").await.get("/authorize").await.expect(200)["role"], "agent");
    team.app.anonymous().accept_token(&token).await.refused(410, "invitation_cancelled");
    assert_eq!(team.logged("member_added").await[0]["details"], json!({"role": "agent", "by": "operator"}));
}

#[tokio::test]
async fn the_owner_is_neither_removed_nor_demoted() {
    let Team { app, owner } = Team::new().await;
    let (key, path) = (app.operator_key().await, format!("/operator/tenants/acme/members/{}", owner.member_id().await));
    key.patch(&path, json!({"role_id": VIEWER})).await.refused(403, "owner_protected");
    key.delete(&path).await.refused(403, "owner_protected");
    app.register("other").await;
    key.delete(&path.replace("acme", "other")).await.refused(404, "not_found");
}

#[tokio::test]
async fn whoever_registered_an_address_first_does_not_get_what_was_meant_for_it() {
    let team = Team::new().await;
    let (key, stranger) = (team.app.operator_key().await, team.app.register_address(ANN, "strangers").await);
    let account = key.find_user(ANN).await["id"].take();
    key.add_to("acme", account.clone(), ADMIN).await.expect(201);
    key.post("/operator/tenants", json!({"id": "anns", "name": "Ann's", "owner_id": account})).await.expect(201);
    for tenant in ["acme", "anns"] {
        stranger.naming_tenant(tenant).get("/team").await.refused(403, "email_unverified");
    }
    assert_eq!(each(&stranger.get("/auth/me").await.expect(200)["tenants"], "/id"), json!(["strangers"]));

    team.app.anonymous().reset_password(&team.app.reset_token(ANN).await, PASSWORD).await.expect(200);
    team.sign_in("ann").await.naming_tenant("anns").get("/team").await.expect(200);
}

#[tokio::test]
async fn who_was_put_out_returns_only_by_invitation() {
    let team = Team::new().await;
    let (app, key, ann) = (&team.app, team.app.operator_key().await, team.add("ann", VIEWER).await);
    let add = async |email| key.add_to("acme", key.find_user(email).await["id"].take(), ADMIN).await;
    team.act("suspend", &ann).await;
    app.unchanged_by(add(ANN)).await.refused(409, "already_member");
    ann.trigger("/team/leave").await.expect(200);
    app.unchanged_by(add(ANN)).await.refused(409, "member_removed");

    ann.post("/auth/email/change", json!({"email": "new@example.com", "password": PASSWORD})).await.expect(200);
    app.follow_confirmation(&ann, "new@example.com").await.expect(200);
    add("new@example.com").await.refused(409, "member_removed");
    key.create_user(ANN).await;
    add(ANN).await.refused(409, "member_removed");

    app.add_member(&team.owner, ANN, VIEWER).await.trigger("/team/leave").await.expect(200);
    let member = add(ANN).await.expect(201)["member"]["id"].take();
    key.delete(&format!("/operator/tenants/acme/members/{member}")).await.expect(200);
    let member = add(ANN).await.expect(201)["member"]["id"].take();
    team.owner.delete(&format!("/team/members/{member}")).await.expect(200);
    add(ANN).await.refused(409, "member_removed");
}
