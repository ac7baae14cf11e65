use muster::model::time::DAY;
use serde_json::json;

use super::{JANE, start};
use crate::support::{ADMIN, AGENT, MANAGER, PASSWORD, TestApp, VIEWER, column};

#[tokio::test]
async fn an_address_that_is_invited_or_a_member_is_refused_in_any_spelling() {
    let (app, owner, nobody) = start().await;
    let (stored, spellings) = (
        "jane@xn--bcher-kva.example",
        ["JANE@BÜCHER.EXAMPLE", " jane@bücher.example\u{a0}", "Jane@XN--bcher-kva.example"],
    );
    let refuses_all = async |reason: &str| {
        for spelling in spellings {
            assert!(
                app.unchanged_by(owner.send_invitation(spelling, AGENT)).await.invalid_at(&["email"]).contains(reason)
            );
        }
    };
    assert_eq!(owner.send_invitation(spellings[0], AGENT).await.expect(201)["invitation"]["email"], stored);
    refuses_all("already invited").await;
    nobody.accept_as_new(&app.token_for(stored, "/invitations/accept").await, "Jane").await.expect(200);
    refuses_all("already a member").await;
    owner.trigger("/team/members/2/suspend").await.expect(200);
    refuses_all("already a member").await;
    for spelling in spellings {
        assert_eq!(nobody.log_in(spelling, PASSWORD).await.expect(200)["user"]["id"], 2);
        nobody.register(spelling, "janes").await.invalid_at(&["email"]);
    }
}

#[tokio::test]
async fn tagged_and_unusual_addresses_are_people_of_their_own() {
    let (app, owner, nobody) = start().await;
    for email in [
        JANE,
        "jane+shop@example.com",
        "j.ane@example.com",
        "o'brien@example.co.uk",
        "a=b/c%d@x-y.example",
        "josé@example.com",
    ] {
        app.add_member(&owner, email, VIEWER).await;
        assert_eq!(nobody.log_in(&email.to_uppercase(), PASSWORD).await.expect(200)["user"]["email"], email);
        let found = owner.get(&muster::web::with_query("/team", "q", email)).await.expect(200);
        assert_eq!(column(&found["members"], "/user/email"), [email]);
    }
}

#[tokio::test]
async fn nothing_left_over_blocks_a_new_invitation() {
    let (app, owner, nobody) = start().await;
    let expired = app.invite(&owner, JANE, ADMIN).await;
    app.advance(7 * DAY);
    app.invite(&owner, JANE, ADMIN).await;
    nobody.preview(&expired).await.refused(410, "invitation_replaced");
    owner.delete(&owner.invitation_path(JANE).await).await.expect(200);
    nobody.post("/invitations/decline", json!({"token": app.invite(&owner, JANE, ADMIN).await})).await.expect(200);
    let jane = app.add_member(&owner, JANE, MANAGER).await;
    owner.delete(&jane.member_path().await).await.expect(200);

    nobody.accept_token(&app.invite(&owner, JANE, VIEWER).await).await.expect(200);
    assert_eq!(column(&nobody.log_in(JANE, PASSWORD).await.expect(200)["tenants"], "/role"), ["viewer"]);
}

#[tokio::test]
async fn an_expired_invitation_shows_only_on_request_and_can_be_resent() {
    let (app, owner, nobody) = start().await;
    let statuses = async |query: &str| {
        column(&owner.get(&format!("/team/invitations{query}")).await.expect(200)["invitations"], "/status")
    };
    app.invite(&owner, JANE, AGENT).await;
    app.advance(7 * DAY);
    assert!(statuses("").await.is_empty());
    assert_eq!(owner.get("/team?status=pending").await.expect(200)["total"], 0);
    assert_eq!(statuses("?status=all").await, ["expired"]);
    let resent = owner.trigger("/team/invitations/1/resend").await.expect(200);
    assert_eq!(resent["invitation"]["expires_at"], "2030-01-15T12:00:00Z");
    assert_eq!(statuses("").await, ["pending"]);
    nobody.accept_as_new(&app.token_for(JANE, "/invitations/accept").await, "Jane").await.expect(200);
}

#[tokio::test]
async fn a_closed_invitation_is_not_resent_cancelled_or_handed_over() {
    let (app, owner, nobody) = start().await;
    app.add_member(&owner, JANE, AGENT).await;
    nobody
        .post("/invitations/decline", json!({"token": app.invite(&owner, "kim@example.com", AGENT).await}))
        .await
        .expect(200);
    owner.send_invitation("lee@example.com", AGENT).await.expect(201);
    owner.delete("/team/invitations/3").await.expect(200);
    for id in 1..=3 {
        let path = format!("/team/invitations/{id}");
        app.unchanged_by(owner.trigger(&format!("{path}/resend"))).await.refused(409, "invitation_closed");
        app.unchanged_by(owner.trigger(&format!("{path}/link"))).await.refused(409, "invitation_closed");
        app.unchanged_by(owner.delete(&path)).await.refused(409, "invitation_closed");
    }
    assert_eq!(owner.get("/team/invitations?status=all").await.expect(200)["total"], 0);
}

#[tokio::test]
async fn the_operator_sets_how_long_an_invitation_lasts() {
    let app = TestApp::with(|flags| flags.invitation_ttl = Some("1s".into())).await;
    let token = app.invite(&app.register("my-store").await, JANE, AGENT).await;
    app.anonymous().preview(&token).await.expect(200);
    app.advance(1);
    app.anonymous().preview(&token).await.refused(410, "invitation_expired");
}

#[tokio::test]
async fn a_link_never_comes_from_the_host_header() {
    let (app, owner, _) = start().await;
    let request =
        owner.request("POST", "/team/invite").header("host", "other.test").header("x-forwarded-host", "other.test");
    owner.send(request, json!({"email": JANE, "role_id": AGENT}).to_string()).await.expect(201);
    let mail = app.mail_to(JANE).await.remove(0);
    assert!(mail.text.contains("\nhttps://muster.test/invitations/accept?token=") && !mail.raw.contains("other.test"));
}

#[tokio::test]
async fn the_database_yields_no_usable_token() {
    let (app, owner, _) = start().await;
    owner.send_invitation(JANE, AGENT).await.expect(201);
    let handed_over = owner.hand_over_token(JANE).await;
    let while_queued = app.stored_rows().await;
    assert!(while_queued.iter().any(|row| row.starts_with("outbox:")));
    let mailed = app.token_for(JANE, "/invitations/accept").await;
    assert_eq!(hex::decode(&mailed).unwrap().len() * 8, 256);
    let confirmation = app.token_for("owner@my-store.test", "/verify-email").await;
    for secret in [mailed, handed_over, confirmation, owner.token.unwrap(), PASSWORD.into(), "token=".into()] {
        assert!(!while_queued.iter().any(|row| row.contains(&secret)), "{secret}");
    }
    assert!(!app.stored_rows().await.iter().any(|row| row.starts_with("outbox:")), "delivered mail is erased");
}
