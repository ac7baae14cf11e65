//! Searching, sorting and paging the team.

use std::collections::BTreeSet;

use muster::service::sample::{self, Size};
use serde_json::{Value, json};

use super::with_jane;
use crate::support::{ADMIN, AGENT, Caller, MANAGER, PASSWORD, TestApp, VIEWER, column, use_is_noted};

async fn listed(caller: &Caller, query: &str, pointer: &str) -> Vec<Value> {
    column(&caller.get(&format!("/team?{query}")).await.expect(200)["members"], pointer)
}

async fn small_team() -> (TestApp, Caller) {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    for (email, name, role_id) in [
        ("zed@bücher.example", "Élodie", VIEWER),
        ("a_b@example.com", "zoe", ADMIN),
        ("axb@example.com", "Bob 100%", VIEWER),
    ] {
        let sent = owner.send_invitation(email, role_id).await.expect(201);
        let token = app.token_for(sent["invitation"]["email"].as_str().unwrap(), "/invitations/accept").await;
        app.anonymous().accept_as_new(&token, name).await.expect(200);
    }
    owner.trigger("/team/members/4/suspend").await.expect(200);
    (app, owner)
}

#[tokio::test]
async fn a_search_ignores_case_and_accents_and_takes_wildcards_as_text() {
    let (_app, owner) = small_team().await;
    for (query, found) in [
        ("ELO", &["Élodie"][..]),
        ("%C3%89LO", &["Élodie"]),
        ("%20zed@B%C3%9Ccher.example%20", &["Élodie"]),
        ("xn--bcher", &["Élodie"]),
        ("a_b", &["zoe"]),
        ("%25", &["Bob 100%"]),
        ("@example.com", &["zoe", "Bob 100%"]),
        ("%5C", &[]),
    ] {
        assert_eq!(listed(&owner, &format!("q={query}"), "/user/name").await, found, "{query}");
    }
}

#[tokio::test]
async fn filters_combine_and_both_databases_sort_alike() {
    let (_app, owner) = small_team().await;
    for (query, ids) in [
        ("", &[1, 2, 3, 4][..]),
        ("q=&sort=&page=", &[1, 2, 3, 4]),
        ("role_id=5", &[2, 4]),
        ("status=suspended", &[4]),
        ("role_id=5&status=active", &[2]),
        ("sort=name", &[4, 2, 1, 3]),
        ("sort=-name", &[3, 1, 2, 4]),
        ("sort=email", &[3, 4, 1, 2]),
        ("sort=role", &[1, 3, 2, 4]),
        ("sort=-status", &[4, 3, 2, 1]),
        ("sort=last_active_at", &[2, 3, 4, 1]),
        ("sort=-joined_at&per_page=3&page=2", &[1]),
    ] {
        assert_eq!(listed(&owner, query, "/id").await, ids, "{query}");
    }
    assert_eq!(owner.get("/team?role_id=5&per_page=1").await.expect(200)["total"], 2);
}

#[tokio::test]
async fn hundreds_with_equal_names_and_times_each_appear_once() {
    let app = TestApp::new().await;
    sample::seed(&app.app, &Size { tenants: 2, members: 620, entries: 0 }, PASSWORD).await.unwrap();
    let owner = app.anonymous().naming_tenant(sample::TENANT).logged_in_as(sample::OWNER).await;
    for sort in ["joined_at", "name", "-role", "status", "-last_active_at"] {
        let mut paged = Vec::new();
        for page in 1..=4 {
            let answer = owner.get(&format!("/team?sort={sort}&per_page=200&page={page}")).await.expect(200);
            assert_eq!(answer["total"], 620);
            paged.extend(column(&answer["members"], "/id"));
        }
        assert_eq!((paged.len(), paged.iter().map(Value::as_i64).collect::<BTreeSet<_>>().len()), (620, 620));
        let uncut = owner.get(&format!("/team?sort={sort}")).await.expect(200);
        assert_eq!((column(&uncut["members"], "/id"), &uncut["total"]), (paged, &json!(620)));
    }
    assert_eq!(listed(&owner, "q=member619@&per_page=10", "/user/email").await, ["member619@example.com"]);
}

#[tokio::test]
async fn pending_members_are_for_those_who_may_invite() {
    let (_app, owner, manager) = with_jane(MANAGER).await;
    owner.send_invitation("agent@example.com", AGENT).await.expect(201);
    owner.send_invitation("viewer@example.com", VIEWER).await.expect(201);
    assert_eq!(listed(&owner, "", "/status").await, ["active", "active"]);
    assert_eq!(listed(&owner, "status=pending&role_id=5", "/user/email").await, ["viewer@example.com"]);
    assert_eq!(listed(&owner, "status=pending&q=AGENT", "/user/email").await, ["agent@example.com"]);
    manager.get("/team?status=pending").await.refused(403, "permission_missing");
}

#[tokio::test]
async fn last_activity_is_per_tenant_and_right_within_a_minute() {
    let (app, owner, jane) = with_jane(AGENT).await;
    let last_active = async || listed(&owner, "", "/last_active_at").await.remove(1);
    assert_eq!(last_active().await, Value::Null);
    jane.get("/team").await.expect(200);
    use_is_noted(async || !last_active().await.is_null()).await;
    app.advance(10);
    jane.get("/team").await.expect(200);
    assert_eq!(last_active().await, "2030-01-01T12:00:00Z", "a request soon after writes nothing");
    app.advance(50);
    jane.get("/team").await.expect(200);
    use_is_noted(async || last_active().await == "2030-01-01T12:01:00Z").await;

    app.advance(3_600);
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    jane.naming_tenant("janes").get("/team").await.expect(200);
    assert_eq!(last_active().await, "2030-01-01T12:01:00Z");
}
