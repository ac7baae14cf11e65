use serde_json::json;

use super::{JOHN, WRONG, start};
use crate::support::{AGENT, Answer, Caller, PASSWORD, column};

async fn delete_account(caller: &Caller, password: &str) -> Answer {
    caller.call("DELETE", "/auth/me", json!({"password": password})).await
}

#[tokio::test]
async fn a_new_name_shows_in_searches_and_on_invitations() {
    let (app, john, _) = start().await;
    john.send_invitation("jane@example.com", AGENT).await.expect(201);
    john.patch("/auth/me", json!({"name": "Johann"})).await.expect(200);
    assert_eq!(column(&john.get("/team?q=johann").await.expect(200)["members"], "/user/name"), ["Johann"]);
    assert_eq!(john.get("/team/invitations").await.expect(200)["invitations"][0]["invited_by"]["name"], "Johann");
    app.unchanged_by(john.patch("/auth/me", json!({"name": " Johann "}))).await.expect(200);
}

#[tokio::test]
async fn an_account_is_deleted_only_once_it_owns_nothing_and_its_entries_stay() {
    let (app, john, nobody) = start().await;
    // Its id sorts first, so a deletion leaves it before finding the organization that John owns.
    let employer = app.register("employer").await;
    app.add_member(&employer, JOHN, AGENT).await;
    app.unchanged_by(delete_account(&john, PASSWORD)).await.refused(409, "owns_organization");
    john.call("DELETE", "/tenant", json!({"id": "my-store", "password": PASSWORD})).await.expect(200);
    app.unchanged_by(delete_account(&john, WRONG)).await.refused(401, "invalid_credentials");

    delete_account(&john, PASSWORD).await.expect(200);
    john.get("/auth/me").await.refused(401, "invalid_token");
    nobody.log_in(JOHN, PASSWORD).await.refused(401, "invalid_credentials");
    assert_eq!(employer.get("/team?page=1").await.expect(200)["total"], 1);
    let log = employer.get("/activity-logs?subject_id=1").await.expect(200);
    assert_eq!(column(&log["activity_logs"], "/action"), ["member_left", "invitation_accepted"]);
    assert_eq!(column(&log["activity_logs"], "/subject/email"), [JOHN, JOHN]);
    assert_ne!(nobody.register(JOHN, "again").await.expect(201)["user"]["id"], 1);
}
