//! What the product is told.

use muster::model::time::{DAY, HOUR};
use serde_json::{Value, json};

use crate::support::{
    ADMIN,
    application::{Application, claim},
    stores::{BERLIN, CLERK, GUEST, LYON, STORE_MANAGER},
    team::{Team, each, may},
};

#[tokio::test]
async fn maria_manages_berlin_and_only_views_lyon() {
    let team = Team::shop().await;
    let maria = team.add("maria", GUEST).await;
    let path = team.owner.give(maria.id, STORE_MANAGER, BERLIN).await.assignment_path();
    team.owner.give(maria.id, CLERK, LYON).await.expect(201);
    assert!(maria.may_in(BERLIN, "orders.refund").await && maria.may_in(LYON, "orders.view").await);
    assert!(!maria.may_in(LYON, "orders.refund").await && !may(&maria, "orders.view").await);
    let held = async |query: &str| maria.get(&format!("/team/me{query}")).await.expect(200)["permissions"].take();
    assert_eq!(held("").await, json!([]));
    assert_eq!(held("?resource=store:berlin").await, json!(["team.assign_role", "orders.view", "orders.refund"]));

    let access = maria.get(&format!("{}/access", maria.path)).await.expect(200)["access"].take();
    assert_eq!(each(&access, "/through"), json!(["membership", "assignment", "assignment"]));
    assert_eq!(each(&access, "/resource_name"), json!([null, "Berlin", "Lyon"]));
    assert_eq!(each(&access, "/assigned_by/name"), json!(["John Owner", "John Owner", "John Owner"]));
    team.owner.delete(&path).await.expect(200);
    assert!(!maria.may_in(BERLIN, "orders.view").await);
}

#[tokio::test]
async fn a_resource_that_is_unknown_or_miswritten_lets_nobody_through() {
    let team = Team::shop().await;
    let elsewhere = team.app.register("elsewhere").await;
    for (caller, resource) in [(&team.owner, "store:porto"), (&team.owner, "store:Berlin"), (&elsewhere, BERLIN)] {
        caller.get(&format!("/authorize?resource={resource}")).await.refused(403, "unknown_resource");
    }
    for resource in ["shop:berlin", "berlin", "store:", "", "store:berlin&resource=store:lyon"] {
        team.owner.get(&format!("/authorize?resource={resource}")).await.invalid_at(&["resource"]);
        team.app.anonymous().get(&format!("/authorize?resource={resource}")).await.refused(401, "sign_in_required");
    }
}

#[tokio::test]
async fn an_id_is_the_products_own_and_a_new_resource_with_it_inherits_nothing() {
    let team = Team::shop().await;
    let (ann, id, key) = (team.add("ann", GUEST).await, "a%2Fb%3A%20%C3%A9", "store:a/b: é");
    assert_eq!(
        team.owner.put_store(id, "Odd").await.expect(201)["resource"],
        json!({"type": "store", "id": "a/b: é", "name": "Odd"})
    );
    team.owner.give(ann.id, CLERK, key).await.expect(201);
    team.app.unchanged_by(team.owner.put_store(id, "Odd")).await.expect(200);
    assert!(ann.may_in(&format!("store:{id}"), "orders.view").await);
    assert_eq!(ann.browser().open(&format!("/t/acme/resources/store/{id}")).await.heading(), "Odd");

    team.owner.delete(&format!("/resources/store/{id}")).await.expect(200);
    team.owner.put_store(id, "Odd").await.expect(201);
    assert!(!ann.may_in(&format!("store:{id}"), "orders.view").await);
    team.owner.put_store(&"x".repeat(128), "Long").await.expect(201);
    team.owner.put_store(&"x".repeat(129), "Longer").await.invalid_at(&["id"]);
    team.owner.call("PUT", "/resources/shop/1", json!({"name": "One"})).await.invalid_at(&["type"]);
    muster::db::sql("UPDATE tenants SET resource_count = 100000").run(&mut team.app.app.db.writer()).await.unwrap();
    team.owner.put_store("porto", "Porto").await.refused(409, "too_many_resources");
}

#[tokio::test]
async fn lists_of_resources_page_through_own_and_groups_roles() {
    let team = Team::shop().await;
    let (ann, group) = (team.add("ann", GUEST).await, team.owner.define_group("Staff").await);
    team.owner.put_in_group(group, ann.id).await.expect(200);
    for (number, name) in (1..).zip(["Zürich", "aachen", "Évora", "Porto", "Oslo"]) {
        team.owner.put_store(&format!("s{number}"), name).await.expect(201);
    }
    for store in ["store:s1", "store:s3", "store:s4"] {
        team.owner.give_group(group, STORE_MANAGER, store).await.expect(201);
    }
    for (role, store) in [(STORE_MANAGER, "store:s2"), (STORE_MANAGER, "store:s3"), (CLERK, "store:s5")] {
        team.owner.give(ann.id, role, store).await.expect(201);
    }
    let walk = async |caller: &crate::support::Caller, path: &str| {
        let (mut names, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(from) = cursor {
            let page = caller.get(&format!("{path}per_page=3&cursor={from}")).await.expect(200);
            names.extend(crate::support::column(&page["resources"], "/name"));
            cursor = page["next_cursor"].as_str().map(str::to_owned);
        }
        Value::from(names)
    };
    let refunds = "/team/me/resources?type=store&permission=orders.refund&";
    assert_eq!(walk(&ann, refunds).await, json!(["Zürich", "aachen", "Évora", "Porto"]));
    assert_eq!(walk(&ann, "/resources/store?").await, json!(["aachen", "Évora", "Oslo", "Porto", "Zürich"]));
    assert_eq!(walk(&team.owner, refunds).await.as_array().unwrap().len(), 7);
    assert_eq!(walk(&team.owner, "/resources/store?q=evora&").await, json!(["Évora"]));
    assert_eq!(
        (ann.get(refunds).await.expect(200)["all"].take(), team.owner.get(refunds).await.expect(200)["all"].take()),
        (json!(false), json!(true))
    );
}

#[tokio::test]
async fn keys_and_tokens_hold_no_more_there_than_their_person() {
    let team = Team::shop().await;
    let ann = team.add("ann", ADMIN).await;
    let (clerks_key, managers_key) = (ann.through_new_key(CLERK).await, ann.through_new_key(STORE_MANAGER).await);
    team.assign(&ann, GUEST, None).await;
    team.owner.give(ann.id, STORE_MANAGER, BERLIN).await.expect(201);
    assert!(clerks_key.may_in(BERLIN, "orders.view").await && !clerks_key.may_in(BERLIN, "orders.refund").await);
    assert!(managers_key.may_in(BERLIN, "orders.refund").await && !managers_key.may_in(LYON, "orders.view").await);

    team.owner.give(ann.id, CLERK, Value::Null).await.expect(201);
    let application = Application::register(&team.app.operator_key().await, json!({})).await;
    let tokens = application.sign_in(&ann, &[("scope", "openid permissions")]).await;
    assert_eq!(claim(&tokens, "permissions"), json!(["orders.view"]));
    let bearer = application.with(&tokens);
    assert!(bearer.may_in(BERLIN, "orders.refund").await && !bearer.may_in(LYON, "orders.refund").await);
}

#[tokio::test]
async fn a_temporary_one_is_announced_and_ends_on_the_second_without_a_worker() {
    let mut team = Team::shop().await;
    let (ann, start) = (team.add("ann", GUEST).await, team.app.now());
    let give = async |team: &Team, days: i64| {
        let body = json!({"member_id": ann.id, "role_id": CLERK, "resource": LYON, "until": start + days * DAY});
        team.owner.post("/team/role-assignments", body).await
    };
    give(&team, 4).await.expect(201);
    give(&team, 4).await.refused(409, "already_assigned");
    give(&team, 5).await.expect(201);
    give(&team, 0).await.invalid_at(&["until"]);
    for _ in 0..2 {
        team.wait(DAY + HOUR).await;
        team.app.work().await;
    }
    for reader in ["ann@example.com", "owner@acme.test"] {
        assert_eq!(team.subjects(reader, "ends soon").await, ["A temporary role in My Store ends soon"]);
    }
    team.app.advance(start + 5 * DAY - team.app.now() - 1);
    assert!(ann.may_in(LYON, "orders.view").await);
    team.app.advance(1);
    assert!(!ann.may_in(LYON, "orders.view").await);
    let ended = team.logged("role_assignment_ended").await;
    assert_eq!(each(&ended, "/details/reason"), json!(["extended", "date_reached"]));
}
