//! Reading the activity log.

use muster::db::sql;
use serde_json::json;

use super::{JANE, with_jane};
use crate::support::{ADMIN, AGENT, MANAGER, VIEWER, column};

#[tokio::test]
async fn filters_combine_and_give_the_newest_first() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    app.advance(60);
    jane.send_invitation("new@example.com", VIEWER).await.expect(201);
    app.advance(60);
    owner.assign_role(&jane.member_path().await, AGENT).await.expect(200);
    for (query, ids) in [
        ("", &[5, 4, 3, 2, 1][..]),
        ("action=invitation_sent", &[4, 2]),
        ("action=role_assigned", &[5]),
        ("actor_id=2", &[4, 3]),
        ("subject_id=2", &[5, 3]),
        ("actor_id=1&subject_id=2", &[5]),
        ("from=2030-01-01T12:01:00Z", &[5, 4]),
        ("from=2030-01-01T12:00:01Z&to=2030-01-01T13:01:00%2B01:00", &[4]),
        ("from=2030-01-01T12:02:01Z", &[]),
        ("to=2029-01-01T00:00:00Z", &[]),
    ] {
        let log = owner.get(&format!("/activity-logs?{query}")).await.expect(200);
        assert_eq!(column(&log["activity_logs"], "/id"), ids, "{query}");
    }
}

#[tokio::test]
async fn a_cursor_neither_skips_nor_repeats_while_entries_arrive() {
    let (_app, owner, _) = with_jane(MANAGER).await;
    owner.send_invitation("first@example.com", VIEWER).await.expect(201);
    let first = owner.get("/activity-logs?per_page=2").await.expect(200);
    owner.send_invitation("second@example.com", VIEWER).await.expect(201);
    let cursor = first["next_cursor"].as_str().unwrap();
    let second = owner.get(&format!("/activity-logs?per_page=2&cursor={cursor}")).await.expect(200);
    assert_eq!([&first, &second].map(|page| column(&page["activity_logs"], "/id")), [[4, 3], [2, 1]]);
    assert!(second["next_cursor"].is_null());
}

#[tokio::test]
async fn entries_name_people_as_they_were_then() {
    let (_app, owner, jane) = with_jane(MANAGER).await;
    jane.patch("/auth/me", json!({"name": "Jane Married"})).await.expect(200);
    let log = owner.get("/activity-logs?subject_id=2").await.expect(200);
    let as_named = |name| json!({"id": 2, "name": name, "email": JANE});
    assert_eq!(column(&log["activity_logs"], "/subject"), ["Jane Married", "jane"].map(as_named));
}

#[tokio::test]
async fn a_change_whose_entry_cannot_be_written_does_not_happen() {
    let (app, owner, jane) = with_jane(MANAGER).await;
    let member = jane.member_path().await;
    let take_next_id =
        "INSERT INTO activity (tenant_id, id, action, created_at, entry) VALUES ('my-store', 4, '', 0, '')";
    sql(take_next_id).run(&mut app.app.db.writer()).await.unwrap();
    let error = app.unchanged_by(owner.delete(&member)).await.refused(500, "internal_error");
    assert!(!error.to_string().contains("activity"), "the cause stays on the server: {error}");
    app.unchanged_by(owner.send_invitation("new@example.com", VIEWER)).await.refused(500, "internal_error");
}
