//! End dates and temporary roles.

use muster::model::time::{DAY, HOUR};
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, MANAGER, PASSWORD, VIEWER,
    team::{OWNER_EMAIL, Team, Teammate, each, may},
};

async fn end_in(team: &Team, mate: &Teammate, seconds: i64) {
    team.owner.patch(&mate.path, json!({"access_expires_at": team.app.now() + seconds})).await.expect(200);
}

#[tokio::test]
async fn access_ends_at_its_second_without_a_worker_and_is_logged_once() {
    let team = Team::new().await;
    let (jane, end) = (team.add("jane", AGENT).await, team.app.now() + DAY);
    end_in(&team, &jane, DAY).await;
    team.app.advance(DAY - 1);
    jane.get("/team").await.expect(200);
    team.app.advance(1);
    let (first, second, ()) = tokio::join!(jane.get("/team"), jane.get("/authorize"), team.app.work());
    first.refused(403, "member_suspended");
    second.refused(403, "member_suspended");

    let entries = team.logged("member_suspended").await;
    assert_eq!(each(&entries, "/effective_at"), json!([end]));
    assert_eq!(json!([entries[0]["actor"], entries[0]["details"]]), json!([null, {"reason": "date_reached"}]));
    team.act("reactivate", &jane).await;
    assert_eq!(team.member(&jane).await["access_expires_at"], Value::Null);
    jane.get("/team").await.expect(200);
}

#[tokio::test]
async fn an_end_date_that_is_still_to_come_outlasts_a_suspension() {
    let team = Team::new().await;
    let (jane, end) = (team.add("jane", AGENT).await, team.app.now() + DAY);
    end_in(&team, &jane, DAY).await;
    team.act("suspend", &jane).await;
    team.app.advance(HOUR);
    team.act("reactivate", &jane).await;
    assert_eq!(team.member(&jane).await["access_expires_at"], json!(end));
    jane.get("/team").await.expect(200);
    team.app.advance(DAY - HOUR);
    jane.get("/team").await.refused(403, "member_suspended");
}

#[tokio::test]
async fn dates_that_pass_unseen_are_logged_in_their_order_with_their_moments() {
    let team = Team::new().await;
    let (ann, bob, start) = (team.add("ann", VIEWER).await, team.add("bob", VIEWER).await, team.app.now());
    end_in(&team, &ann, 3 * HOUR).await;
    team.assign(&ann, AGENT, Some(start + HOUR)).await;
    end_in(&team, &bob, 2 * HOUR).await;
    team.assign(&bob, AGENT, Some(start + 4 * HOUR)).await;
    team.app.advance(DAY);

    assert_eq!(ann.get("/auth/me").await.expect(200)["tenants"][0]["status"], "suspended");
    let log =
        team.owner.get(&format!("/activity-logs?from={}", team.app.now())).await.expect(200)["activity_logs"].take();
    assert_eq!(each(&log, "/effective_at"), json!([4, 3, 2, 1].map(|hours| start + hours * HOUR)));
    assert_eq!(each(&log, "/subject/name"), json!(["bob", "ann", "bob", "ann"]));
    assert_eq!(
        each(&log, "/action"),
        json!(["role_assigned", "member_suspended", "member_suspended", "role_assigned"])
    );
}

#[tokio::test]
async fn an_end_date_can_be_moved_and_cleared() {
    let team = Team::new().await;
    let jane = team.add("jane", AGENT).await;
    end_in(&team, &jane, HOUR).await;
    end_in(&team, &jane, 3 * HOUR).await;
    team.app.advance(2 * HOUR);
    jane.get("/team").await.expect(200);
    team.owner.patch(&jane.path, json!({"access_expires_at": null})).await.expect(200);
    team.app.advance(2 * HOUR);
    jane.get("/team").await.expect(200);
    assert_eq!(team.logged("access_expiry_changed").await.as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn an_invitation_hands_on_its_end_date_and_does_not_outlast_it() {
    let team = Team::new().await;
    let (end, mut acceptances) = (team.app.now() + DAY, Vec::new());
    for email in ["prompt@example.com", "late@example.com"] {
        let form = json!({"email": email, "role_id": VIEWER, "access_expires_at": end});
        assert_eq!(team.owner.post("/team/invite", form).await.expect(201)["invitation"]["expires_at"], json!(end));
        let token = team.app.token_for(email, "/invitations/accept").await;
        acceptances
            .push(json!({"token": token, "name": "Temp", "password": PASSWORD, "password_confirmation": PASSWORD}));
    }
    let guest = team.app.anonymous();
    let prompt = guest.signed_in_by(&guest.post("/invitations/accept", acceptances.remove(0)).await.expect(200));
    assert_eq!(prompt.get("/team/me").await.expect(200)["member"]["access_expires_at"], json!(end));
    team.app.advance(DAY);
    prompt.get("/team").await.refused(403, "member_suspended");
    guest.post("/invitations/accept", acceptances.remove(0)).await.refused(410, "invitation_expired");
}

#[tokio::test]
async fn the_earlier_role_returns_at_its_second_also_after_a_second_temporary_one() {
    let team = Team::new().await;
    let jane = team.add("jane", VIEWER).await;
    team.assign(&jane, ADMIN, Some(team.app.now() + HOUR)).await;
    team.assign(&jane, MANAGER, Some(team.app.now() + 2 * HOUR)).await;
    assert_eq!(team.member(&jane).await["fallback_role"]["name"], "viewer");
    team.app.advance(2 * HOUR - 1);
    assert!(may(&jane, "orders.refund").await);
    team.app.advance(1);
    assert!(!may(&jane, "orders.refund").await);
    team.app.work().await;
    assert_eq!(each(&team.logged("role_assigned").await, "/details/to"), json!(["admin", "manager", "viewer"]));
    let member = team.member(&jane).await;
    assert_eq!(json!([member["role_until"], member["fallback_role"]]), json!([null, null]));
}

#[tokio::test]
async fn a_plain_role_change_ends_the_return() {
    let team = Team::new().await;
    let jane = team.add("jane", VIEWER).await;
    team.assign(&jane, MANAGER, Some(team.app.now() + HOUR)).await;
    team.assign(&jane, MANAGER, None).await;
    team.app.advance(DAY);
    assert_eq!(team.member(&jane).await["role"]["name"], "manager");
}

#[tokio::test]
async fn dates_are_refused_for_oneself_the_owner_and_the_past() {
    let team = Team::new().await;
    let (admin, jane) = (team.add("admin", ADMIN).await, team.add("jane", AGENT).await);
    let demoted = team.add("demoted", team.owner.define_role("Billing", &["billing.view"]).await).await;
    let (now, later) = (team.app.now(), team.app.now() + DAY);
    team.assign(&demoted, VIEWER, Some(later)).await;
    end_in(&team, &admin, HOUR).await;
    let (owner, before) = (format!("/team/members/{}", team.owner.member_id().await), team.app.stored_rows().await);

    for (path, moment, status, code) in [
        (&admin.path, later, 403, "self_protected"),
        (&owner, later, 403, "owner_protected"),
        (&demoted.path, later, 403, "above_ceiling"),
        (&jane.path, now, 422, "validation_failed"),
    ] {
        admin.patch(path, json!({"access_expires_at": moment})).await.refused(status, code);
        admin.patch(&format!("{path}/role"), json!({"role_id": MANAGER, "until": moment})).await.refused(status, code);
    }
    admin.patch(&admin.path, json!({"access_expires_at": null})).await.refused(403, "self_protected");
    admin.patch(&jane.path, json!({})).await.refused(422, "validation_failed");
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn becoming_owner_clears_both_dates() {
    let team = Team::new().await;
    let heir = team.add("heir", VIEWER).await;
    team.assign(&heir, ADMIN, Some(team.app.now() + HOUR)).await;
    end_in(&team, &heir, HOUR).await;
    team.owner.post("/team/ownership", json!({"member_id": heir.id, "password": PASSWORD})).await.expect(201);
    heir.post("/team/ownership/accept", Value::Null).await.expect(200);
    team.app.advance(DAY);
    assert!(may(&heir, "billing.manage").await);
    let member = team.member(&heir).await;
    assert_eq!(json!([member["access_expires_at"], member["role_until"]]), json!([null, null]));
}

#[tokio::test]
async fn the_member_and_whoever_set_the_date_are_warned_once_for_each_date() {
    let team = Team::new().await;
    let (admin, jane) = (team.add("admin", ADMIN).await, team.add("jane", VIEWER).await);
    admin.patch(&jane.path, json!({"access_expires_at": team.app.now() + 5 * DAY})).await.expect(200);
    team.assign(&jane, AGENT, Some(team.app.now() + 6 * DAY)).await;
    team.app.advance(2 * DAY - 1);
    assert!(team.subjects("jane@example.com", "ends soon").await.is_empty());
    team.app.advance(1);
    assert_eq!(team.subjects("admin@example.com", "ends soon").await, ["jane's access to My Store ends soon"]);

    end_in(&team, &jane, 8 * DAY).await;
    for _ in 0..10 {
        team.app.advance(DAY);
        team.app.work().await;
    }
    let [access, role] = ["access to", "temporary role in"].map(|what| format!("Your {what} My Store ends soon"));
    assert_eq!(team.subjects("jane@example.com", "ends soon").await, [access.clone(), role, access]);
    let to_owner = ["jane's temporary role in My Store ends soon", "jane's access to My Store ends soon"];
    assert_eq!(team.subjects(OWNER_EMAIL, "ends soon").await, to_owner);
    assert_eq!(team.subjects("admin@example.com", "ends soon").await.len(), 1);
}
