//! Changes to one team at the same moment.

use futures_util::future::join_all;
use serde_json::json;

use super::{
    JANE,
    ownership::{offer, roles},
    with_jane,
};
use crate::support::{ADMIN, PASSWORD, VIEWER, column, statuses};

const ROUNDS: usize = 5;

#[tokio::test]
async fn of_two_admins_who_act_against_each_other_one_wins() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let kim = app.add_member(&owner, "kim@example.com", ADMIN).await;
    for _ in 0..ROUNDS {
        let answers: [_; 2] =
            tokio::join!(jane.trigger("/team/members/3/suspend"), kim.trigger("/team/members/2/suspend")).into();
        assert_eq!(statuses(&answers), [200, 403]);
        let loser = if answers[0].status == 200 { "/team/members/3" } else { "/team/members/2" };
        owner.trigger(&format!("{loser}/reactivate")).await.expect(200);

        let answers: [_; 2] =
            tokio::join!(jane.assign_role("/team/members/3", VIEWER), kim.assign_role("/team/members/2", VIEWER))
                .into();
        assert_eq!(statuses(&answers), [200, 403]);
        owner
            .assign_role(if answers[0].status == 200 { "/team/members/3" } else { "/team/members/2" }, ADMIN)
            .await
            .expect(200);
    }
    let answers: [_; 2] = tokio::join!(jane.delete("/team/members/3"), kim.delete("/team/members/2")).into();
    assert_eq!(statuses(&answers), [200, 403]);
    assert_eq!(roles(&owner).await, ["owner", "admin"]);
}

#[tokio::test]
async fn the_same_change_in_parallel_is_logged_once() {
    let (_app, owner, _) = with_jane(ADMIN).await;
    assert_eq!(statuses(&join_all((0..4).map(|_| owner.trigger("/team/members/2/suspend"))).await), [200; 4]);
    assert_eq!(statuses(&join_all((0..4).map(|_| owner.delete("/team/members/2"))).await), [200, 404, 404, 404]);
    let log = owner.get("/activity-logs?per_page=3").await.expect(200);
    assert_eq!(column(&log["activity_logs"], "/action"), ["member_removed", "member_suspended", "invitation_accepted"]);
    assert_eq!(owner.get("/team?page=1").await.expect(200)["total"], 1);
}

#[tokio::test]
async fn there_is_one_active_owner_whatever_runs_against_accepting() {
    for rival in ["accept", "withdraw", "suspend", "remove", "leave", "delete account"] {
        let (_app, owner, jane) = with_jane(ADMIN).await;
        offer(&owner, 2).await.expect(201);
        let rivalry = async {
            match rival {
                "accept" => jane.trigger("/team/ownership/accept").await,
                "withdraw" => owner.delete("/team/ownership").await,
                "suspend" => owner.trigger("/team/members/2/suspend").await,
                "remove" => owner.delete("/team/members/2").await,
                "leave" => jane.trigger("/team/leave").await,
                _ => jane.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await,
            }
        };
        let answers: [_; 2] = tokio::join!(rivalry, jane.trigger("/team/ownership/accept")).into();
        assert!(matches!(statuses(&answers)[..], [200, 401 | 403 | 409]), "{rival}: {answers:?}");
        assert_eq!(
            column(&owner.get("/team?role_id=1").await.expect(200)["members"], "/status"),
            ["active"],
            "{rival}"
        );
    }
}

#[tokio::test]
async fn people_who_share_organizations_change_their_accounts_at_once() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    let token = app.invite(&jane.naming_tenant("janes"), "owner@my-store.test", ADMIN).await;
    owner.accept_token(&token).await.expect(200);
    for round in 0..ROUNDS {
        let name = json!({"name": format!("Name {round}")});
        let answers = join_all([&owner, &jane].map(|caller| caller.patch("/auth/me", name.clone()))).await;
        assert_eq!(statuses(&answers), [200, 200]);
    }
    let log = owner.get("/activity-logs?action=name_changed").await.expect(200);
    assert_eq!(column(&log["activity_logs"], "/actor/email").iter().filter(|email| *email == JANE).count(), ROUNDS);
}
