//! An organization's name, and requiring two-factor authentication.

use serde_json::json;

use super::{JANE, with_jane};
use crate::support::{ADMIN, MANAGER, PASSWORD, VIEWER, column};

#[tokio::test]
async fn a_change_keeps_what_it_leaves_out_and_logs_what_differs() {
    let (app, owner, admin) = with_jane(ADMIN).await;
    let mut expected = admin.get("/tenant").await.expect(200);
    expected["tenant"]["name"] = "Our Store".into();
    assert_eq!(admin.patch("/tenant", json!({"name": " Our Store ", "idle_days": 30})).await.expect(200), expected);
    assert_eq!(owner.get("/auth/me").await.expect(200)["tenants"][0]["name"], "Our Store");
    let log = owner.get("/activity-logs").await.expect(200);
    assert_eq!(log["activity_logs"][0]["details"], json!({"name": {"from": "My Store", "to": "Our Store"}}));
    assert_eq!(app.unchanged_by(admin.patch("/tenant", json!({}))).await.expect(200), expected);
}

#[tokio::test]
async fn only_someone_with_a_second_factor_can_require_one() {
    let (app, owner, _) = with_jane(ADMIN).await;
    let request = owner.patch("/tenant", json!({"name": "Renamed", "require_two_factor": true}));
    app.unchanged_by(request).await.refused(403, "two_factor_required");
}

#[tokio::test]
async fn a_required_second_factor_shuts_out_members_and_their_keys_until_they_enrol() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let key = jane.through_new_key(VIEWER).await;
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    app.turn_on_two_factor(&owner).await;
    owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);

    app.unchanged_by(jane.patch("/tenant", json!({"require_two_factor": false})))
        .await
        .refused(403, "two_factor_required");
    key.get("/team").await.refused(403, "two_factor_required");
    jane.naming_tenant("janes").get("/team").await.expect(200);

    let phone = app.turn_on_two_factor(&jane).await;
    jane.get("/team").await.expect(200);
    key.get("/team").await.expect(200);
    jane.post("/auth/two-factor/disable", json!({"password": PASSWORD, "code": phone.next_code(&app)}))
        .await
        .expect(200);
    jane.get("/team").await.refused(403, "two_factor_required");
    owner.patch("/tenant", json!({"require_two_factor": false})).await.expect(200);
    jane.logged_in_as(JANE).await.get("/team").await.expect(200);
}

#[tokio::test]
async fn only_reviewers_see_who_has_a_second_factor_in_the_team() {
    let (app, owner, manager) = with_jane(MANAGER).await;
    app.turn_on_two_factor(&owner).await;
    assert_eq!(column(&owner.get("/team").await.expect(200)["members"], "/user/two_factor_enabled"), [true, false]);
    for path in ["/team", "/team/members/1", "/team/export"] {
        let answer = manager.get(path).await;
        assert!(answer.text.contains("John Owner") && !answer.text.contains("factor"), "{}", answer.text);
    }
    manager.get("/team?flag=no_two_factor").await.refused(403, "permission_missing");
    manager.get("/team?flag=two_factor_off").await.refused(403, "permission_missing");
}
