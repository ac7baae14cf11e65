//! Handing an organization over, and deleting it.

use muster::model::time::DAY;
use serde_json::{Value, json};

use super::{JANE, with_jane};
use crate::support::{ADMIN, AGENT, Answer, Caller, PASSWORD, VIEWER, column};

pub async fn offer(owner: &Caller, member_id: i64) -> Answer {
    owner.post("/team/ownership", json!({"member_id": member_id, "password": PASSWORD})).await
}

pub async fn roles(caller: &Caller) -> Vec<Value> {
    column(&caller.get("/team").await.expect(200)["members"], "/role/name")
}

async fn accept(caller: &Caller) -> Answer {
    caller.trigger("/team/ownership/accept").await
}

#[tokio::test]
async fn accepting_makes_the_member_the_owner_and_the_old_owner_an_admin() {
    let (app, owner, jane) = with_jane(VIEWER).await;
    let bystander = app.add_member(&owner, "admin@example.com", ADMIN).await;
    let offered = offer(&owner, 2).await.expect(201);
    assert_eq!(offered["offer"]["expires_at"], "2030-01-08T12:00:00Z");
    assert_eq!(jane.get("/team/ownership").await.expect(200), offered);
    assert_eq!(bystander.get("/team/ownership").await.expect(200), json!({"offer": null}));
    assert_eq!(roles(&owner).await, ["owner", "viewer", "admin"]);
    assert_eq!(app.subjects_to(JANE).await[1], "John Owner offered you ownership of My Store");

    app.advance(7 * DAY - 1);
    accept(&jane).await.expect(200);
    assert_eq!(roles(&owner).await, ["admin", "owner", "admin"]);
    assert_eq!(app.subjects_to("owner@my-store.test").await[1], "jane is now the Owner of My Store");
    app.unchanged_by(offer(&owner, 3)).await.refused(403, "owner_only");
    app.unchanged_by(accept(&jane)).await.refused(409, "no_ownership_offer");
    owner.trigger("/team/leave").await.expect(200);
}

#[tokio::test]
async fn an_offer_needs_the_password_and_another_member_who_is_active_and_confirmed() {
    let (app, owner, _) = with_jane(ADMIN).await;
    let wrong = owner.post("/team/ownership", json!({"member_id": 2, "password": "not the password"}));
    app.unchanged_by(wrong).await.refused(401, "invalid_credentials");

    owner.trigger("/team/members/2/suspend").await.expect(200);
    owner.send_invitation("unconfirmed@example.com", AGENT).await.expect(201);
    app.anonymous().accept_as_new(&owner.hand_over_token("unconfirmed@example.com").await, "Kim").await.expect(200);
    for (member_id, reason) in [(1, "already the Owner"), (2, "suspended"), (3, "not verified")] {
        assert!(app.unchanged_by(offer(&owner, member_id)).await.invalid_at(&["member_id"]).contains(reason));
    }
    let stranger = app.register("elsewhere").await.member_id().await;
    app.unchanged_by(offer(&owner, stranger)).await.refused(404, "not_found");
}

#[tokio::test]
async fn an_offer_ends_by_withdrawal_refusal_suspension_time_or_removal() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    for ending in ["withdrawal", "refusal", "suspension", "time", "removal"] {
        offer(&owner, 2).await.expect(201);
        match ending {
            "withdrawal" => drop(owner.delete("/team/ownership").await.expect(200)),
            "refusal" => drop(jane.trigger("/team/ownership/decline").await.expect(200)),
            "suspension" => {
                owner.trigger("/team/members/2/suspend").await.expect(200);
                owner.trigger("/team/members/2/reactivate").await.expect(200);
            }
            "time" => app.advance(7 * DAY),
            _ => {
                owner.delete("/team/members/2").await.expect(200);
                app.add_member(&owner, JANE, ADMIN).await;
            }
        }
        assert_eq!(owner.get("/team/ownership").await.expect(200), json!({"offer": null}), "{ending}");
        app.unchanged_by(accept(&jane)).await.refused(409, "no_ownership_offer");
    }
}

#[tokio::test]
async fn a_new_offer_replaces_the_old_and_a_change_of_owner_ends_it() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let kim = app.add_member(&owner, "kim@example.com", AGENT).await;
    offer(&owner, 2).await.expect(201);
    offer(&owner, 3).await.expect(201);
    app.unchanged_by(accept(&jane)).await.refused(403, "offer_not_yours");
    muster::service::operator::set_owner(&app.app, "my-store", JANE).await.unwrap();
    app.unchanged_by(accept(&kim)).await.refused(409, "no_ownership_offer");
}

#[tokio::test]
async fn deleting_an_organization_ends_all_access_and_keeps_its_id_taken() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let (key, token) = (jane.through_new_key(VIEWER).await, app.invite(&owner, "invited@example.com", AGENT).await);
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    owner.send_invitation("unsent@example.com", AGENT).await.expect(201);
    let delete = async |id, password| owner.call("DELETE", "/tenant", json!({"id": id, "password": password})).await;
    app.unchanged_by(delete("My Store", PASSWORD)).await.invalid_at(&["id"]);
    app.unchanged_by(delete("my-store", "not the password")).await.refused(401, "invalid_credentials");

    delete("my-store", PASSWORD).await.expect(200);
    owner.get("/team").await.refused(403, "not_a_member");
    key.get("/team").await.refused(401, "invalid_token");
    assert_eq!(column(&jane.get("/auth/me").await.expect(200)["tenants"], "/id"), ["janes"]);
    app.anonymous().preview(&token).await.refused(410, "invitation_cancelled");
    assert!(app.mail_to("unsent@example.com").await.is_empty());
    app.unchanged_by(owner.post("/tenants", json!({"id": "my-store", "name": "Again"}))).await.invalid_at(&["id"]);
}
