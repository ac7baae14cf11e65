use muster::service::operator;
use serde_json::json;

use crate::support::{
    ADMIN, AGENT, PASSWORD, TestApp,
    receiver::Receiver,
    statuses,
    team::{OWNER_EMAIL, Team, each},
};

#[tokio::test]
async fn whoever_registered_an_invitees_address_neither_sees_nor_changes_their_membership() {
    let team = Team::new().await;
    let squatter = team.app.register_address("kim@example.com", "squat").await;
    let token = team.app.invite(&team.owner, "kim@example.com", AGENT).await;
    let kim = team.app.anonymous().signed_in_by(&team.app.anonymous().accept_token(&token).await.expect(200));

    for seen in [squatter.get("/auth/me").await, squatter.log_in("kim@example.com", PASSWORD).await] {
        assert_eq!(each(&seen.expect(200)["tenants"], "/id"), json!(["squat"]));
    }
    squatter.call("DELETE", "/tenant", json!({"id": "squat", "password": PASSWORD})).await.expect(200);
    for attempt in [
        squatter.patch("/auth/me", json!({"name": "Not Kim"})).await,
        squatter.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await,
        squatter.naming_tenant("acme").trigger("/team/leave").await,
    ] {
        attempt.refused(403, "email_unverified");
    }
    assert_eq!(each(&kim.get("/auth/me").await.expect(200)["tenants"], "/id"), json!(["acme"]));
}

#[tokio::test]
async fn renaming_oneself_cannot_fill_the_log() {
    let team = Team::new().await;
    let al = team.add("al", AGENT).await;
    team.act("suspend", &al).await;
    let mut answers = Vec::new();
    for number in 0..12 {
        answers.push(al.patch("/auth/me", json!({"name": format!("Al {number}")})).await);
    }
    assert_eq!(statuses(&answers)[9..], [200, 429, 429]);
    assert_eq!(team.logged("name_changed").await.as_array().unwrap().len(), 10);
}

#[tokio::test]
async fn members_who_are_shut_out_can_still_leave() {
    let team = Team::new().await;
    let (suspended, unprotected) = (team.add("sue", ADMIN).await, team.add("una", AGENT).await);
    let key = suspended.through_new_key(ADMIN).await;
    team.act("suspend", &suspended).await;
    team.app.turn_on_two_factor(&team.owner).await;
    team.owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);

    key.trigger("/team/leave").await.refused(403, "member_suspended");
    suspended.trigger("/team/leave").await.expect(200);
    let left = unprotected.browser().fill("/t/acme?dialog=leave", "leave-organization", &[]).await;
    assert_eq!(left.heading(), "Organizations");
    assert_eq!(team.owner.get("/team").await.expect(200)["total"], 1);
}

#[tokio::test]
async fn closed_signup_stays_closed_until_the_operator_admits_one_address() {
    let app = TestApp::with(|flags| flags.signup = Some("closed".into())).await;
    let (first, anyone) = (app.register("first").await, app.anonymous());
    first.call("DELETE", "/tenant", json!({"id": "first", "password": PASSWORD})).await.expect(200);
    first.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    anyone.register("new@example.com", "new").await.refused(403, "signup_closed");

    operator::allow_signup(&app.app, "New@example.com").await.unwrap();
    anyone.register("other@example.com", "other").await.refused(403, "signup_closed");
    anyone.register("new@example.com", "new").await.expect(201);
    assert_eq!(anyone.browser().open("/register").await.heading(), "Registration is closed");
}

#[tokio::test]
async fn a_reset_of_an_unconfirmed_account_stops_what_its_earlier_holder_set_up() {
    let (team, receiver) =
        (Team::with(|flags| flags.webhook_allow_private = Some("true".into())).await, Receiver::start().await);
    team.owner.post("/webhooks", json!({"url": receiver.url(), "events": ["tenant_updated"]})).await.expect(201);
    team.app.invite(&team.owner, "back-door@example.com", ADMIN).await;
    let link = team.owner.hand_over_token("back-door@example.com").await;

    let anyone = team.app.anonymous().naming_tenant("acme");
    anyone.reset_password(&team.app.reset_token(OWNER_EMAIL).await, PASSWORD).await.expect(200);
    let owner = anyone.logged_in_as(OWNER_EMAIL).await;
    owner.patch("/tenant", json!({"name": "Mine now"})).await.expect(200);
    team.app.work().await;
    assert_eq!(owner.get("/webhooks/1").await.expect(200)["webhook"]["status"], "paused");
    assert!(receiver.received().is_empty());
    anyone.accept_as_new(&link, "Back Door").await.refused(410, "invitation_stalled");
}
