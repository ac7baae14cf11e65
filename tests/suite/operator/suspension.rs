use muster::model::time::DAY;
use serde_json::json;

use crate::support::{
    ADMIN, VIEWER,
    team::{OWNER_EMAIL, Team},
};

#[tokio::test]
async fn a_suspended_tenant_refuses_everyone_until_it_is_restored_and_others_go_on() {
    let team = Team::with(|flags| flags.product_name = Some("Ledgerly".into())).await;
    let (app, owner, nobody) = (&team.app, &team.owner, team.app.anonymous());
    let (key, api_key, outsider) =
        (app.operator_key().await, owner.through_new_key(ADMIN).await, app.register("other").await);
    let (ann, token) = (team.add("ann", VIEWER).await, app.invite(owner, "bob@example.com", VIEWER).await);
    let by_link = app.add_member(owner, "owner@other.test", VIEWER).await;
    let (newcomer, stranger) = (key.create_user("cy@example.com").await, app.register("third").await);
    assert_eq!(key.set_terms("acme", json!({"suspended": true})).await["suspended"], true);

    let refusals = async {
        for caller in [owner, &api_key, &by_link] {
            let refusal = caller.get("/authorize").await.refused(403, "tenant_suspended");
            assert_eq!(refusal["message"], "This organization is suspended. Ask the Ledgerly team to restore it.");
        }
        ann.trigger("/team/leave").await.refused(403, "tenant_suspended");
        nobody.preview(&token).await.refused(403, "tenant_suspended");
        nobody.accept_as_new(&token, "Bob").await.refused(403, "tenant_suspended");
        key.add_to("acme", newcomer, VIEWER).await.refused(403, "tenant_suspended");
        stranger.naming_tenant("acme").get("/team").await.refused(403, "not_a_member");
        outsider.get("/team").await.expect(200);
        assert_eq!(owner.get("/auth/me").await.expect(200)["tenants"][0]["suspended"], true);
        for (caller, url) in [(owner, "/".to_owned()), (&nobody, format!("/invitations/accept?token={token}"))] {
            assert_eq!(caller.browser().open(&url).await.heading(), "This organization is suspended");
        }
    };
    app.unchanged_by(Box::pin(refusals)).await;

    key.set_terms("acme", json!({"suspended": false})).await;
    api_key.get("/authorize").await.expect(200);
    nobody.accept_as_new(&token, "Bob").await.expect(200);
}

#[tokio::test]
async fn a_suspended_tenant_asks_for_no_review_and_lets_its_owner_found_no_other() {
    let team = Team::with(|flags| flags.signup = Some("closed".into())).await;
    let key = team.app.operator_key().await;
    key.set_terms("acme", json!({"suspended": true})).await;
    team.owner.post("/tenants", json!({"id": "acme-2", "name": "Acme"})).await.refused(403, "signup_closed");
    team.app.advance(31 * DAY);
    assert!(team.subjects(OWNER_EMAIL, "review").await.is_empty());
    key.set_terms("acme", json!({"suspended": false})).await;
    assert_eq!(team.subjects(OWNER_EMAIL, "review").await.len(), 1);
}

#[tokio::test]
async fn a_misspelt_field_is_refused_and_one_left_out_stays() {
    let Team { app, .. } = Team::new().await;
    let key = app.operator_key().await;
    key.patch("/operator/tenants/acme", json!({"suspend": true})).await.invalid_at(&["suspend"]);
    key.set_terms("acme", json!({"seat_limit": 3})).await;
    assert_eq!(key.set_terms("acme", json!({"suspended": true})).await["seat_limit"], 3);
    app.unchanged_by(key.set_terms("acme", json!({"suspended": true, "seat_limit": 3, "name": "My Store"}))).await;
    let lifted = key.set_terms("acme", json!({"seat_limit": null})).await;
    assert_eq!([&lifted["seat_limit"], &lifted["suspended"]], [&json!(null), &json!(true)]);
}

#[tokio::test]
async fn a_suspended_organizations_invitation_is_not_sent_again_to_someone_who_forgot_their_password() {
    let Team { app, owner } = Team::new().await;
    app.invite(&owner, "ann@example.com", crate::support::VIEWER).await;
    app.operator_key().await.set_terms("acme", json!({"suspended": true})).await;
    app.anonymous().post("/auth/password/forgot", json!({"email": "ann@example.com"})).await.expect(200);
    assert_eq!(app.subjects_to("ann@example.com").await, ["John Owner invited you to join My Store"]);
}
