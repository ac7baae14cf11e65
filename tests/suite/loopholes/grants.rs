use muster::model::time::DAY;
use serde_json::json;

use super::Review;
use crate::support::{
    ADMIN, AGENT, Caller, PASSWORD, VIEWER,
    team::{Team, Teammate, each},
};

async fn with_stand_in() -> (Team, Teammate) {
    let team = Team::new().await;
    let tess = team.add("tess", VIEWER).await;
    team.assign(&tess, ADMIN, Some(team.app.now() + DAY)).await;
    (team, tess)
}

/// The names of those whom a review would flag now.
async fn flagged(team: &Team) -> Vec<String> {
    let review = Review::open(&team.owner).await;
    let items = team.owner.get(&review.0).await.expect(200)["review"]["items"].take();
    team.owner.delete(&review.0).await.expect(200);
    let lines = items.as_array().unwrap().iter();
    let lines = lines.filter(|item| item["reason_codes"].to_string().contains("granted_on_temporary_role"));
    lines.map(|item| item["user"]["name"].as_str().unwrap().to_owned()).collect()
}

async fn join(team: &Team, token: &str, name: &str) -> Caller {
    team.app.anonymous().signed_in_by(&team.app.anonymous().accept_as_new(token, name).await.expect(200))
}

#[tokio::test]
async fn every_way_of_granting_on_a_temporary_role_is_flagged() {
    let (team, tess) = with_stand_in().await;
    let (app, owner) = (&team.app, &team.owner);
    app.invite(owner, "handed@example.com", ADMIN).await;
    join(&team, &tess.hand_over_token("handed@example.com").await, "handed").await;
    let mailed = app.invite(owner, "mailed@example.com", ADMIN).await;
    tess.hand_over_token("mailed@example.com").await;
    join(&team, &mailed, "mailed").await;

    let (doomed, widened) = (owner.define_role("Doomed", &[]).await, owner.define_role("Widened", &[]).await);
    let tokens =
        [app.invite(owner, "moved@example.com", doomed).await, app.invite(owner, "wider@example.com", widened).await];
    tess.delete(&format!("/team/roles/{doomed}?replacement_role_id={ADMIN}")).await.expect(200);
    tess.patch(&format!("/team/roles/{widened}"), json!({"permissions": ["team.remove"]})).await.expect(200);
    join(&team, &tokens[0], "moved").await;
    join(&team, &tokens[1], "wider").await;

    assert_eq!(flagged(&team).await, ["handed", "moved", "wider"]);
    assert_eq!(team.logged("role_updated").await[0]["details"]["authority"], "temporary_role");
}

#[tokio::test]
async fn a_role_decided_on_a_temporary_role_is_flagged_whoever_completes_the_review() {
    let (team, tess) = with_stand_in().await;
    let (vi, review) = (team.add("vi", VIEWER).await, Review::open(&tess).await);
    let promotion = json!({"decision": "change_role", "role_id": ADMIN});
    tess.call("PUT", &format!("{}/items/{}", review.0, vi.id), promotion).await.expect(200);
    review.keep_the_rest(&team.owner).await;
    assert_eq!(flagged(&team).await, ["vi"]);
}

#[tokio::test]
async fn a_flag_passes_on_and_lasts_until_an_independent_reviewer_decides() {
    let (team, tess) = with_stand_in().await;
    let friend = team.app.add_member(&tess, "friend@example.com", ADMIN).await;
    let second = team.app.add_member(&friend, "second@example.com", ADMIN).await;
    let friend_id = friend.member_id().await;
    for reviewer in [&*tess, &second] {
        let review = Review::open(reviewer).await;
        review.decide(reviewer, friend_id, "keep").await;
        review.keep_the_rest(&friend).await;
        assert_eq!(flagged(&team).await, ["friend", "second"]);
    }
    Review::open(&team.owner).await.keep_the_rest(&team.owner).await;
    assert_eq!(flagged(&team).await, [""; 0]);
}

#[tokio::test]
async fn replacing_a_role_logs_each_key_and_invitation_that_it_changes() {
    let team = Team::new().await;
    let role = team.owner.define_role("Desk", &[]).await;
    team.owner.new_key("Sync", role).await;
    team.app.invite(&team.owner, "kim@example.com", role).await;
    team.owner.delete(&format!("/team/roles/{role}?replacement_role_id={ADMIN}")).await.expect(200);
    for (action, field, name) in
        [("api_key_role_changed", "name", "Sync"), ("invitation_role_changed", "email", "kim@example.com")]
    {
        let details = team.logged(action).await[0]["details"].take();
        assert_eq!([&details[field], &details["from"], &details["role"]], [name, "Desk", "admin"]);
    }
}

#[tokio::test]
async fn an_invitation_closes_when_a_member_moves_to_its_address() {
    let team = Team::new().await;
    let al = team.add("al", AGENT).await;
    let token = team.app.invite(&team.owner, "boss@example.com", ADMIN).await;
    al.post("/auth/email/change", json!({"email": "boss@example.com", "password": PASSWORD})).await.expect(200);
    team.app.follow_confirmation(&al, "boss@example.com").await.expect(200);
    team.owner.delete(&al.path).await.expect(200);
    al.accept_token(&token).await.refused(410, "invitation_cancelled");
    assert_eq!(team.logged("invitation_cancelled").await[0]["details"]["reason"], "address_of_member");
}

#[tokio::test]
async fn a_demoted_maker_lists_and_revokes_their_key_and_sees_whom_it_invited() {
    let team = Team::new().await;
    let ada = team.add("ada", ADMIN).await;
    let ((id, key), (owners, _)) = (ada.new_key("Sync", ADMIN).await, team.owner.new_key("Other", AGENT).await);
    team.app.add_member(&key, "in@example.com", AGENT).await;
    team.app.invite(&key, "out@example.com", AGENT).await;
    team.assign(&ada, VIEWER, None).await;

    assert_eq!(each(&ada.get("/api-keys").await.expect(200)["api_keys"], "/name"), json!(["Sync"]));
    key.get("/api-keys").await.refused(403, "permission_missing");
    ada.delete(&format!("/api-keys/{owners}")).await.refused(404, "not_found");
    let dialog = ada.browser().open(&format!("/t/acme/api-keys?dialog=revoke&id={id}")).await;
    assert!(dialog.one("dialog").text.contains("in@example.com"));
    assert_eq!(
        ada.delete(&format!("/api-keys/{id}")).await.expect(200)["invited"],
        json!([{"email": "in@example.com", "accepted": true}, {"email": "out@example.com", "accepted": false}])
    );
    ada.get("/api-keys").await.refused(403, "permission_missing");
}
