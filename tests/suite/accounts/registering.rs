use futures_util::future::join_all;
use serde_json::json;

use super::{JOHN, start};
use crate::support::{ADMIN, TestApp, statuses};

#[tokio::test]
async fn a_taken_address_or_id_leaves_no_half_made_account() {
    let (app, _, nobody) = start().await;
    app.unchanged_by(nobody.register(JOHN, "second")).await.invalid_at(&["email"]);
    app.unchanged_by(nobody.register("jane@example.com", "my-store")).await.invalid_at(&["tenant.id"]);
    nobody.register("jane@example.com", "second").await.expect(201);
}

#[tokio::test]
async fn an_organizations_id_is_a_slug() {
    let (app, john, _) = start().await;
    let create = async |id: &str| john.post("/tenants", json!({"id": id, "name": "Store"})).await;
    for id in ["", "Store", "my store", "-store", "store-", "a/b", "..", "bücher", &"a".repeat(64)] {
        app.unchanged_by(create(id)).await.invalid_at(&["id"]);
    }
    for id in ["a", "7-eleven", &"a".repeat(63)] {
        assert_eq!(create(id).await.expect(201)["tenant"]["id"], id);
    }
}

#[tokio::test]
async fn parallel_registrations_of_one_address_or_id_have_one_winner() {
    let app = TestApp::at_full_cost().await;
    let nobody = app.anonymous();
    assert_eq!(statuses(&join_all(["a", "b", "c"].map(|tenant| nobody.register(JOHN, tenant))).await), [201, 422, 422]);
    let emails = ["a@example.com", "b@example.com", "c@example.com"];
    assert_eq!(statuses(&join_all(emails.map(|email| nobody.register(email, "one"))).await), [201, 422, 422]);
}

#[tokio::test]
async fn with_signup_closed_only_the_first_registers_and_only_owners_create_organizations() {
    let app = TestApp::with(|flags| flags.signup = Some("closed".into())).await;
    let nobody = app.anonymous();
    let answers = join_all([nobody.register("a@example.com", "a"), nobody.register("b@example.com", "b")]).await;
    assert_eq!(statuses(&answers), [201, 403]);
    app.unchanged_by(nobody.register("c@example.com", "c")).await.refused(403, "signup_closed");

    let owner = nobody.signed_in_by(&answers.iter().find(|answer| answer.status == 201).unwrap().expect(201));
    let (admin, tenant) =
        (app.add_member(&owner, "admin@example.com", ADMIN).await, json!({"id": "more", "name": "More"}));
    app.unchanged_by(admin.post("/tenants", tenant.clone())).await.refused(403, "signup_closed");
    owner.post("/tenants", tenant).await.expect(201);
}
