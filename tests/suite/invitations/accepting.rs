use serde_json::json;

use super::{JANE, existing_jane, start};
use crate::support::{AGENT, PASSWORD, column};

#[tokio::test]
async fn a_mail_scanner_does_not_use_the_link_up() {
    let (app, owner, nobody) = start().await;
    let token = app.invite(&owner, JANE, AGENT).await;
    for (method, route, status) in
        [("HEAD", "preview", 200), ("GET", "preview", 200), ("GET", "accept", 405), ("GET", "decline", 405)]
    {
        let request = nobody.request(method, &format!("/invitations/{route}?token={token}"));
        assert_eq!(app.unchanged_by(nobody.send(request, "")).await.status, status);
    }
    nobody.accept_as_new(&token, "Jane").await.expect(200);
}

#[tokio::test]
async fn a_failed_attempt_leaves_the_link_usable() {
    let (app, owner, nobody) = start().await;
    let token = app.invite(&owner, JANE, AGENT).await;
    app.unchanged_by(nobody.accept_token(&token)).await.invalid_at(&["name", "password"]);
    let typo =
        json!({"token": token, "name": "Jane", "password": PASSWORD, "password_confirmation": "correct horse batery"});
    app.unchanged_by(nobody.post("/invitations/accept", typo)).await.invalid_at(&["password_confirmation"]);
    nobody.accept_as_new(&format!(" {token}\n"), "Jane").await.expect(200);
}

#[tokio::test]
async fn a_new_account_is_confirmed_and_fully_signed_in() {
    let (app, owner, _) = start().await;
    let jane = app.add_member(&owner, JANE, AGENT).await;
    assert_eq!(jane.patch("/auth/me", json!({"name": "Jane"})).await.expect(200)["user"]["email_verified"], true);
}

#[tokio::test]
async fn an_account_made_after_the_invitation_keeps_its_name_and_password() {
    let (app, owner, nobody) = start().await;
    let token = app.invite(&owner, JANE, AGENT).await;
    let account_exists = async || nobody.preview(&token).await.expect(200)["invitation"]["account_exists"] == true;
    assert!(!account_exists().await);
    let name = existing_jane(&app).await.get("/auth/me").await.expect(200)["user"]["name"].take();
    assert!(account_exists().await);

    let body =
        json!({"token": token, "name": "Other", "password": "taken over", "password_confirmation": "taken over"});
    assert_eq!(nobody.post("/invitations/accept", body).await.expect(200)["user"]["name"], name);
    nobody.log_in(JANE, "taken over").await.refused(401, "invalid_credentials");
    assert_eq!(column(&nobody.log_in(JANE, PASSWORD).await.expect(200)["tenants"], "/id"), ["janes", "my-store"]);
}

#[tokio::test]
async fn a_token_that_is_stale_or_someone_elses_is_ignored() {
    let (app, owner, nobody) = start().await;
    let signed_out = existing_jane(&app).await;
    signed_out.trigger("/auth/logout").await.expect(200);
    let damaged = nobody.signed_in_by(&json!({"access_token": "not.a.token"}));
    for caller in [&owner, &signed_out, &damaged, &owner.through_new_key(AGENT).await] {
        let joined = caller.accept_token(&app.invite(&owner, JANE, AGENT).await).await.expect(200);
        assert_eq!((&joined["user"]["email"], &joined["expires_in"]), (&json!(JANE), &json!(12 * 3_600)));
        owner.delete(&nobody.signed_in_by(&joined).member_path().await).await.expect(200);
    }
}

#[tokio::test]
async fn a_member_who_moved_to_an_invited_address_keeps_their_role() {
    let (app, owner, nobody) = start().await;
    let token = app.invite(&owner, JANE, AGENT).await;
    owner.post("/auth/email/change", json!({"email": JANE, "password": PASSWORD})).await.expect(200);
    app.follow_confirmation(&owner, JANE).await.expect(200);
    app.unchanged_by(nobody.accept_token(&token)).await.refused(410, "invitation_cancelled");
    app.unchanged_by(owner.trigger("/team/invitations/1/resend")).await.refused(409, "invitation_closed");
}
