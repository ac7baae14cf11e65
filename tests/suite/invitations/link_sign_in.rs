//! The token that an existing account gets for a link alone. The endpoint table tries it on the routes that refuse it.

use muster::model::time::HOUR;
use serde_json::json;

use super::{JANE, existing_jane, start};
use crate::support::{ADMIN, PASSWORD, column};

#[tokio::test]
async fn it_opens_the_new_membership_only_and_for_12_hours() {
    let (app, owner, _) = start().await;
    existing_jane(&app).await;
    let link = app.add_member(&owner, JANE, ADMIN).await;
    assert_eq!(column(&link.get("/auth/me").await.expect(200)["tenants"], "/id"), ["my-store"]);
    let own = link.naming_tenant("janes").get("/team").await.refused(403, "not_a_member");
    assert_eq!(link.naming_tenant("nowhere").get("/team").await.expect(403), own);
    app.advance(12 * HOUR - 1);
    link.get("/team/invitations").await.expect(200);
    app.advance(1);
    link.get("/team").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn it_ends_with_the_membership_and_a_new_one_does_not_revive_it() {
    let (app, owner, _) = start().await;
    existing_jane(&app).await;
    let link = app.add_member(&owner, JANE, ADMIN).await;
    owner.delete(&link.member_path().await).await.expect(200);
    app.add_member(&owner, JANE, ADMIN).await;
    link.get("/team").await.refused(401, "invalid_token");
    link.get("/auth/me").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn it_does_not_grow_by_accepting_another_invitation() {
    let (app, owner, _) = start().await;
    existing_jane(&app).await;
    let link = app.add_member(&owner, JANE, ADMIN).await;
    let token = app.invite(&app.register("elsewhere").await, JANE, ADMIN).await;
    let second = link.signed_in_by(&link.accept_token(&token).await.expect(200));
    assert_eq!(column(&second.get("/auth/me").await.expect(200)["tenants"], "/id"), ["elsewhere"]);
    link.naming_tenant("elsewhere").get("/team").await.refused(403, "not_a_member");
}

#[tokio::test]
async fn a_request_signed_in_to_the_account_gets_a_full_token() {
    let (app, owner, _) = start().await;
    let jane = existing_jane(&app).await;
    app.turn_on_two_factor(&jane).await;
    let joined = jane.signed_in_by(&jane.accept_token(&app.invite(&owner, JANE, ADMIN).await).await.expect(200));
    assert_eq!(column(&joined.get("/auth/me").await.expect(200)["tenants"], "/id"), ["janes", "my-store"]);
    joined.through_new_key(ADMIN).await.get("/team").await.expect(200);
}

#[tokio::test]
async fn it_does_not_get_around_the_accounts_second_factor() {
    let (app, owner, _) = start().await;
    let jane = existing_jane(&app).await;
    let phone = app.turn_on_two_factor(&jane).await;
    let link = app.add_member(&owner, JANE, ADMIN).await;
    link.get("/team").await.refused(403, "two_factor_required");
    link.get("/auth/me").await.refused(403, "two_factor_required");
    jane.naming_tenant("my-store").get("/team").await.expect(200);

    jane.post("/auth/two-factor/disable", json!({"password": PASSWORD, "code": phone.next_code(&app)}))
        .await
        .expect(200);
    link.get("/team").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn it_does_not_get_around_the_tenants_requirement() {
    let (app, owner, _) = start().await;
    existing_jane(&app).await;
    app.turn_on_two_factor(&owner).await;
    owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);
    let link = app.add_member(&owner, JANE, ADMIN).await;
    assert_eq!(owner.get("/team").await.expect(200)["total"], 2);
    link.get("/team").await.refused(403, "two_factor_required");
    let enrolment = link.post("/auth/two-factor/setup", json!({"password": PASSWORD}));
    app.unchanged_by(enrolment).await.refused(403, "two_factor_required");

    let newcomer = app.add_member(&owner, "kim@example.com", ADMIN).await;
    newcomer.get("/team").await.refused(403, "two_factor_required");
    app.turn_on_two_factor(&newcomer).await;
    newcomer.get("/team").await.expect(200);
}

#[tokio::test]
async fn an_owner_who_still_holds_one_is_not_told_that_their_own_offer_is_for_them() {
    let (app, owner, _) = start().await;
    existing_jane(&app).await;
    let link = app.add_member(&owner, JANE, ADMIN).await;
    let jane = app.anonymous().naming_tenant("my-store").logged_in_as(JANE).await;
    let offer_to = |member_id: i64| json!({"member_id": member_id, "password": PASSWORD});
    let heir = app.add_member(&owner, "heir@example.com", ADMIN).await;
    owner.post("/team/ownership", offer_to(link.member_id().await)).await.expect(201);
    jane.trigger("/team/ownership/accept").await.expect(200);
    jane.post("/team/ownership", offer_to(heir.member_id().await)).await.expect(201);
    for (caller, is_offered) in [(link, false), (heir, true)] {
        let page = caller.browser().open("/t/my-store/settings").await;
        assert_eq!((page.status, page.text.contains("You have been offered")), (200, is_offered));
    }
}
