use muster::model::time::DAY;
use serde_json::json;

use crate::support::{
    ADMIN, PASSWORD, TestApp, VIEWER,
    team::{OWNER_EMAIL, Team, each},
};

const ANN: &str = "ann@example.com";

#[tokio::test]
async fn someone_without_a_hash_gets_in_only_by_the_mailed_link() {
    let app = TestApp::with(|flags| flags.signup = Some("closed".into())).await;
    let key = app.operator_key().await;
    let user = key.post("/operator/users", json!({"email": " Ann@Example.com", "name": "Ann"})).await.expect(201);
    assert_eq!([&user["user"]["email"], &user["user"]["has_password"]], [&json!(ANN), &json!(false)]);
    for guess in ["", PASSWORD] {
        app.anonymous().log_in(ANN, guess).await.refused(401, "invalid_credentials");
    }
    app.anonymous().register("first@example.com", "first").await.refused(403, "signup_closed");
    key.post("/operator/users", json!({"email": ANN, "name": "Again"})).await.invalid_at(&["email"]);

    let token = app.token_for(ANN, "/reset-password").await;
    app.advance(6 * DAY);
    let page = app.anonymous().browser().open(&format!("/reset-password?token={token}")).await;
    assert_eq!(page.heading(), "Choose a password");
    app.anonymous().reset_password(&token, PASSWORD).await.expect(200);
    assert_eq!(app.anonymous().log_in(ANN, PASSWORD).await.expect(200)["user"]["email_verified"], true);

    key.post("/operator/users", json!({"email": "bob@example.com", "name": "Bob", "send_email": false}))
        .await
        .expect(201);
    assert!(app.mail_to("bob@example.com").await.is_empty());
    key.post("/operator/users", json!({"email": "cy@example.com", "name": "Cy", "password": PASSWORD}))
        .await
        .invalid_at(&["password"]);
}

#[tokio::test]
async fn disabling_closes_every_way_in_and_enabling_revives_no_session_or_link() {
    let team = Team::new().await;
    let (app, nobody, ann) = (&team.app, team.app.anonymous(), team.add("ann", ADMIN).await);
    let (key, anns_key) = (app.operator_key().await, ann.through_new_key(VIEWER).await);
    let (from_ann, reset) = (app.invite(&ann, "friend@example.com", VIEWER).await, app.reset_token(ANN).await);
    let to_ann = app.invite(&app.register("other").await, ANN, VIEWER).await;
    let phone = app.turn_on_two_factor(&ann).await;
    let second_step = nobody.browser().fill("/sign-in", "sign-in", &[("email", ANN), ("password", PASSWORD)]).await;
    key.set_disabled(ANN, true).await;
    app.take_mail().await;

    let id = key.find_user(ANN).await["id"].take();
    let refusals = async {
        ann.get("/auth/me").await.refused(401, "invalid_token");
        anns_key.get("/authorize").await.refused(403, "account_disabled");
        nobody.log_in(ANN, "a wrong password").await.refused(401, "invalid_credentials");
        nobody.log_in(ANN, PASSWORD).await.refused(403, "account_disabled");
        let page = nobody.browser().submit(&second_step, "finish-sign-in", &[("code", &phone.next_code(app))]).await;
        assert!(page.text.contains("is disabled"), "{}", page.text);
        nobody.reset_password(&reset, PASSWORD).await.refused(410, "link_replaced");
        nobody.post("/auth/password/forgot", json!({"email": ANN})).await.expect(200);
        nobody.accept_token(&to_ann).await.refused(403, "account_disabled");
        nobody.preview(&from_ann).await.refused(410, "invitation_stalled");
        key.add_to("other", id.clone(), VIEWER).await.refused(403, "account_disabled");
        key.post("/operator/tenants", json!({"id": "anns", "name": "Ann's", "owner_id": id}))
            .await
            .refused(403, "account_disabled");
        key.post("/operator/tenants/acme/owner", json!({"user_id": id})).await.refused(403, "account_disabled");
        key.trigger(&format!("/operator/users/{id}/reset-password")).await.refused(403, "account_disabled");
    };
    app.unchanged_by(Box::pin(refusals)).await;
    assert!(app.mail_to(ANN).await.is_empty());
    assert_eq!(team.member(&ann).await["user"]["disabled"], true);
    assert!(team.owner.browser().open("/t/acme/team").await.text.contains("Account disabled"));

    key.set_disabled(ANN, false).await;
    ann.get("/auth/me").await.refused(401, "invalid_token");
    nobody.reset_password(&reset, PASSWORD).await.refused(410, "link_replaced");
    anns_key.get("/authorize").await.expect(200);
    nobody.preview(&from_ann).await.expect(200);
    nobody.log_in_with_code(ANN, &phone.next_code(app)).await.expect(200);
}

#[tokio::test]
async fn a_sign_in_that_races_the_disabling_keeps_no_session() {
    let team = Team::new().await;
    let (key, nobody) = (team.app.operator_key().await, team.app.anonymous());
    for _ in 0..5 {
        let (answer, ()) = tokio::join!(nobody.log_in(OWNER_EMAIL, PASSWORD), key.set_disabled(OWNER_EMAIL, true));
        if answer.status == 200 {
            nobody.signed_in_by(&answer.expect(200)).get("/auth/me").await.refused(401, "invalid_token");
        } else {
            answer.refused(403, "account_disabled");
        }
        key.set_disabled(OWNER_EMAIL, false).await;
    }
}

#[tokio::test]
async fn a_disabled_owners_offer_cannot_be_taken() {
    let team = Team::new().await;
    let (key, ann) = (team.app.operator_key().await, team.add("ann", ADMIN).await);
    team.owner.post("/team/ownership", json!({"member_id": ann.id, "password": PASSWORD})).await.expect(201);
    key.set_disabled(OWNER_EMAIL, true).await;
    ann.trigger("/team/ownership/accept").await.refused(409, "no_ownership_offer");
}

#[tokio::test]
async fn an_account_is_deleted_only_once_it_owns_nothing() {
    let team = Team::new().await;
    let (key, ann) = (team.app.operator_key().await, team.add("ann", ADMIN).await);
    let path = format!("/operator/users/{}", key.find_user(OWNER_EMAIL).await["id"]);
    assert_eq!(each(&key.get(&path).await.expect(200)["tenants"], "/role"), json!(["owner"]));
    team.app.unchanged_by(key.delete(&path)).await.refused(409, "owns_organization");
    key.post("/operator/tenants/acme/owner", json!({"user_id": key.find_user(ANN).await["id"]})).await.expect(200);
    key.delete(&path).await.expect(200);
    assert_eq!(each(&ann.get("/team").await.expect(200)["members"], "/user/email"), json!([ANN]));
}
