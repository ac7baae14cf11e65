//! What needs attention.

use muster::{db::sql, model::time::DAY};
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, Caller, MANAGER, VIEWER,
    team::{Team, each},
};

async fn findings(caller: &Caller) -> Value {
    caller.get("/team/attention").await.expect(200)["findings"].take()
}

#[tokio::test]
async fn a_well_kept_team_has_no_findings() {
    let team = Team::new().await;
    team.add("jane", AGENT).await;
    team.app.invite(&team.owner, "pending@example.com", VIEWER).await;
    team.app.turn_on_two_factor(&team.owner).await;
    assert_eq!(findings(&team.owner).await, json!([]));
}

#[tokio::test]
async fn each_kind_of_neglect_is_shown_to_those_who_can_act_on_it() {
    let mut team = Team::new().await;
    let start = team.app.now();
    for name in ["a", "b", "c", "d"] {
        team.add(name, VIEWER).await;
    }
    team.act("suspend", &team.add("benched", MANAGER).await).await;
    team.app.invite(&team.owner, "expired@example.com", VIEWER).await;
    team.wait(31 * DAY).await;

    let sender = team.add("sender", ADMIN).await;
    team.app.invite(&sender, "stalled@example.com", VIEWER).await;
    team.assign(&sender, MANAGER, None).await;
    team.app.invite(&team.owner, "bounced@example.com", VIEWER).await;
    let bounce = sql("UPDATE invitations SET delivery = 'failed' WHERE email = 'bounced@example.com'");
    bounce.run(&mut team.app.app.db.writer()).await.unwrap();
    let inviter =
        team.add("inviter", team.owner.define_role("Inviter", &["dashboard.view", "team.invite"]).await).await;
    for (name, days) in [("leaving", 14), ("staying", 15)] {
        let end = json!({"access_expires_at": team.app.now() + days * DAY});
        team.owner.patch(&team.add(name, AGENT).await.path, end).await.expect(200);
    }

    let expected = json!([
        {"topic": "review_overdue", "count": 1, "examples": [], "since": start + 30 * DAY},
        {"topic": "invitations_failed", "count": 1, "examples": ["bounced@example.com"], "since": null},
        {"topic": "invitations_stalled", "count": 1, "examples": ["stalled@example.com"], "since": null},
        {"topic": "invitations_expired", "count": 1, "examples": ["expired@example.com"], "since": null},
        {"topic": "access_ending", "count": 1, "examples": ["leaving"], "since": null},
        {"topic": "no_two_factor", "count": 3, "examples": ["John Owner", "sender", "inviter"], "since": null},
        {"topic": "idle_members", "count": 4, "examples": ["a", "b", "c"], "since": null},
    ]);
    assert_eq!(findings(&team.owner).await, expected);
    let about_invitations = json!(["invitations_failed", "invitations_stalled", "invitations_expired"]);
    assert_eq!(each(&findings(&inviter).await, "/topic"), about_invitations);
    assert_eq!(findings(&sender).await, json!([]));
}
