//! A link that no longer works says why.

use muster::model::time::DAY;
use serde_json::json;

use super::{JANE, start};
use crate::support::{ADMIN, AGENT, MANAGER, TestApp};

/// Checks that previewing, accepting and declining all refuse alike, and gives the message.
async fn is_dead(app: &TestApp, token: &str, status: u16, code: &str) -> String {
    let nobody = app.anonymous();
    let attempts = async {
        [
            nobody.preview(token).await,
            nobody.accept_as_new(token, "Jane").await,
            nobody.post("/invitations/decline", json!({"token": token})).await,
        ]
    };
    let [previewed, accepted, declined] = app.unchanged_by(attempts).await.map(|answer| answer.refused(status, code));
    assert!(previewed == accepted && accepted == declined);
    format!("{code}: {}", previewed["message"].as_str().unwrap())
}

#[tokio::test]
async fn each_way_to_die_has_its_own_code_and_next_step() {
    let (app, owner, nobody) = start().await;
    let mut tokens = Vec::new();
    for name in ["used", "cancelled", "declined", "replaced", "expired"] {
        tokens.push((app.invite(&owner, &format!("{name}@example.com"), AGENT).await, format!("invitation_{name}")));
    }
    nobody.accept_as_new(&tokens[0].0, "Jane").await.expect(200);
    owner.delete("/team/invitations/2").await.expect(200);
    nobody.post("/invitations/decline", json!({"token": tokens[2].0})).await.expect(200);
    owner.trigger("/team/invitations/4/resend").await.expect(200);
    app.advance(7 * DAY - 1);
    nobody.preview(&tokens[4].0).await.expect(200);
    app.advance(1);

    let mut messages = vec![is_dead(&app, &tokens[4].0[..60], 404, "link_unknown").await];
    for (token, code) in &tokens {
        messages.push(is_dead(&app, token, 410, code).await);
    }
    insta::assert_snapshot!("messages", messages.join("\n"));
}

#[tokio::test]
async fn a_used_link_does_not_let_a_removed_member_back_in() {
    let (app, owner, nobody) = start().await;
    let token = app.invite(&owner, JANE, ADMIN).await;
    nobody.accept_as_new(&token, "Jane").await.expect(200);
    owner.delete("/team/members/2").await.expect(200);
    app.invite(&owner, JANE, AGENT).await;
    is_dead(&app, &token, 410, "invitation_used").await;
}

#[tokio::test]
async fn a_spent_link_explains_itself_for_90_days() {
    let (app, owner, _) = start().await;
    let token = app.invite(&owner, JANE, AGENT).await;
    owner.delete("/team/invitations/1").await.expect(200);
    app.advance(90 * DAY - 1);
    app.work().await;
    is_dead(&app, &token, 410, "invitation_cancelled").await;
    app.advance(8 * DAY);
    app.work().await;
    is_dead(&app, &token, 404, "link_unknown").await;
}

#[tokio::test]
async fn an_invitation_is_good_only_while_its_sender_could_send_it() {
    let (app, owner, nobody) = start().await;
    let admin = app.add_member(&owner, "admin@example.com", ADMIN).await;
    let (token, sender) = (app.invite(&admin, JANE, MANAGER).await, admin.member_path().await);
    let listed = async || owner.get("/team/invitations").await.expect(200)["invitations"][0].take();
    let is_stalled = async || {
        is_dead(&app, &token, 410, "invitation_stalled").await;
        assert_eq!(listed().await["status"], "stalled");
    };

    owner.trigger(&format!("{sender}/suspend")).await.expect(200);
    is_stalled().await;
    owner.trigger(&format!("{sender}/reactivate")).await.expect(200);
    nobody.preview(&token).await.expect(200);
    for lower in [MANAGER, owner.define_role("Recruiter", &["team.invite"]).await] {
        owner.assign_role(&sender, lower).await.expect(200);
        is_stalled().await;
    }
    owner.delete(&sender).await.expect(200);
    app.add_member(&owner, "admin@example.com", ADMIN).await;
    is_stalled().await;

    owner.send_invitation(JANE, MANAGER).await.invalid_at(&["email"]);
    owner.trigger(&format!("{}/resend", owner.invitation_path(JANE).await)).await.expect(200);
    assert_eq!(listed().await["invited_by"]["name"], "John Owner");
    is_dead(&app, &token, 410, "invitation_replaced").await;
    nobody.accept_as_new(&app.token_for(JANE, "/invitations/accept").await, "Jane").await.expect(200);
}

#[tokio::test]
async fn an_invitation_stalls_when_its_key_is_revoked_or_its_sender_lacks_a_required_factor() {
    let (app, owner, _) = start().await;
    let admin = app.add_member(&owner, "admin@example.com", ADMIN).await;
    let by_admin = app.invite(&admin, "kim@example.com", AGENT).await;
    let by_key = app.invite(&owner.through_new_key(ADMIN).await, JANE, AGENT).await;
    owner.delete("/api-keys/1").await.expect(200);
    is_dead(&app, &by_key, 410, "invitation_stalled").await;
    app.turn_on_two_factor(&owner).await;
    owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);
    is_dead(&app, &by_admin, 410, "invitation_stalled").await;
}
