//! Access ends with its grant, and one tenant never touches another.

use serde_json::json;

use super::{JANE, with_jane};
use crate::support::{ADMIN, AGENT, MANAGER, PASSWORD, TestApp, VIEWER, column};

#[tokio::test]
async fn a_change_holds_from_the_next_request_on_every_instance() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let other = app.second_instance().await;
    let jane_there = other.anonymous().naming_tenant("my-store").logged_in_as(JANE).await;
    let member = jane.member_path().await;
    jane_there.get("/team/invitations").await.expect(200);

    owner.assign_role(&member, VIEWER).await.expect(200);
    jane_there.get("/team/invitations").await.refused(403, "permission_missing");
    owner.trigger(&format!("{member}/suspend")).await.expect(200);
    jane_there.get("/team").await.refused(403, "member_suspended");
    owner.trigger(&format!("{member}/reactivate")).await.expect(200);
    jane_there.get("/team").await.expect(200);
    owner.delete(&member).await.expect(200);
    jane_there.get("/team").await.refused(403, "not_a_member");
    jane.delete("/auth/sessions").await.expect(200);
    jane_there.get("/auth/me").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn one_user_has_a_role_of_its_own_in_each_tenant() {
    let app = TestApp::new().await;
    let mut owners = Vec::new();
    for (tenant, role_id) in [("store-a", ADMIN), ("store-b", AGENT), ("store-c", VIEWER)] {
        let owner = app.register(tenant).await;
        let member = app.add_member(&owner, JANE, role_id).await.member_path().await;
        owners.push((owner, member));
    }
    let jane = app.anonymous().logged_in_as(JANE).await;
    let tenants = async |field| column(&jane.get("/auth/me").await.expect(200)["tenants"], field);
    assert_eq!(tenants("/role").await, ["admin", "agent", "viewer"]);
    jane.naming_tenant("store-a").send_invitation("new@example.com", AGENT).await.expect(201);
    jane.naming_tenant("store-b").send_invitation("new@example.com", AGENT).await.refused(403, "permission_missing");

    let [(a, in_a), (b, in_b), (c, _)] = &owners[..] else { unreachable!() };
    let seen_by_c = async || {
        [c.get("/team").await, c.get("/team/invitations").await, c.get("/activity-logs").await]
            .map(|answer| answer.expect(200))
    };
    let before = seen_by_c().await;
    a.delete(in_a).await.expect(200);
    b.trigger(&format!("{in_b}/suspend")).await.expect(200);
    assert_eq!(seen_by_c().await, before);
    assert_eq!(before[1]["invitations"], json!([]));
    assert_eq!(tenants("/id").await, ["store-b", "store-c"]);
    assert_eq!(tenants("/status").await, ["suspended", "active"]);
    jane.naming_tenant("store-c").get("/team").await.expect(200);
}

#[tokio::test]
async fn someone_removed_from_their_last_organization_signs_in_and_starts_another() {
    let (_app, owner, jane) = with_jane(MANAGER).await;
    owner.delete(&jane.member_path().await).await.expect(200);
    assert_eq!(jane.log_in(JANE, PASSWORD).await.expect(200)["tenants"], json!([]));
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    assert_eq!(jane.naming_tenant("janes").get("/team/me").await.expect(200)["member"]["role"]["name"], "owner");
}

#[tokio::test]
async fn lists_still_name_an_inviter_who_was_removed_and_deleted_their_account() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    app.add_member(&jane, "joined@example.com", AGENT).await;
    app.invite(&jane, "invited@example.com", AGENT).await;
    owner.delete(&jane.member_path().await).await.expect(200);
    jane.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);

    let inviter = json!({"id": 2, "name": "jane"});
    assert_eq!(owner.get("/team").await.expect(200)["members"][1]["invited_by"], inviter);
    assert_eq!(owner.get("/team/invitations").await.expect(200)["invitations"][0]["invited_by"], inviter);
    let log = owner.get("/activity-logs?action=invitation_sent&actor_id=2").await.expect(200);
    assert_eq!(column(&log["activity_logs"], "/actor/email"), [JANE, JANE]);
}

#[tokio::test]
async fn anyone_but_the_owner_may_leave() {
    let (app, owner, jane) = with_jane(VIEWER).await;
    app.unchanged_by(owner.trigger("/team/leave")).await.refused(403, "owner_protected");
    jane.trigger("/team/leave").await.expect(200);
    jane.get("/team").await.refused(403, "not_a_member");
    assert_eq!(jane.get("/auth/me").await.expect(200)["tenants"], json!([]));
    assert_eq!(owner.get("/team?page=1").await.expect(200)["total"], 1);
}
