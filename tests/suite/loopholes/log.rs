use serde_json::json;

use super::Review;
use crate::support::{
    AGENT, VIEWER,
    receiver::Receiver,
    team::{Team, each, file},
};

#[tokio::test]
async fn the_log_its_export_and_a_webhook_show_no_more_than_the_readers_permissions() {
    let (team, receiver) =
        (Team::with(|flags| flags.webhook_allow_private = Some("true".into())).await, Receiver::start().await);
    let role = team.owner.define_role("Auditor", &["activity.view", "activity.export", "webhooks.manage"]).await;
    let (auditor, vi, al) =
        (team.add("auditor", role).await, team.add("vi", VIEWER).await, team.add("al", AGENT).await);
    auditor.post("/webhooks", json!({"url": receiver.url()})).await.expect(201);
    team.app.turn_on_two_factor(&al).await;
    team.owner.new_key("Payroll", AGENT).await;
    team.app.invite(&team.owner, "candidate@example.com", AGENT).await;
    Review::open(&team.owner).await.decide(&team.owner, vi.id, "remove").await;
    team.act("suspend", &al).await;
    team.app.work().await;

    let export = auditor.get("/activity-logs/export").await;
    assert!(export.headers["content-disposition"].to_str().unwrap().contains("activity-filtered"));
    let delivered = receiver.received().into_iter().map(|request| request.body).collect();
    let secrets = ["A private note", "review_decided", "two_factor_enabled", "Payroll", "candidate@"];
    for seen in [vi.get("/activity-logs?per_page=200").await.text, file(export), delivered] {
        assert!(seen.contains("member_suspended"), "{seen}");
        assert_eq!(secrets.iter().find(|secret| seen.contains(**secret)), None);
    }
    let whole = file(team.owner.get("/activity-logs/export").await);
    assert!(secrets.iter().all(|secret| whole.contains(secret)));

    assert_eq!(vi.get("/activity-logs?action=review_decided").await.expect(200)["activity_logs"], json!([]));
    let page = vi.get("/activity-logs?per_page=2").await.expect(200);
    assert_eq!(each(&page["activity_logs"], "/action"), json!(["member_suspended", "invitation_sent"]));
    assert!(vi.browser().open("/t/acme/activity").await.one(".timeline").text.contains("invited someone as Agent"));
}
