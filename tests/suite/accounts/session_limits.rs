//! An organization's limits on how long a session may be idle, and how old.

use muster::model::time::{HOUR, MINUTE};
use serde_json::json;

use crate::support::{
    ADMIN, AGENT, Caller,
    application::Application,
    company::Company,
    provider::employee,
    team::{OWNER_EMAIL, Team},
    use_is_noted,
};

async fn is_in(caller: &Caller) -> bool {
    let answer = caller.get("/authorize").await;
    answer.status == 200 || answer.refused(401, "session_timed_out").is_null()
}

#[tokio::test]
async fn an_idle_session_loses_that_organization_for_good_and_no_other() {
    let team = Team::new().await;
    let (jane, key) = (team.add("jane", AGENT).await, team.owner.through_new_key(ADMIN).await);
    jane.post("/tenants", json!({"id": "janes", "name": "Jane's"})).await.expect(201);
    key.patch("/tenant", json!({"session_idle_minutes": 4, "session_lifetime_hours": 337}))
        .await
        .invalid_at(&["session_idle_minutes", "session_lifetime_hours"]);
    key.patch("/tenant", json!({"session_idle_minutes": 30})).await.expect(200);
    let is_noted =
        async || jane.get("/auth/sessions").await.expect(200)["sessions"][0]["last_used_at"] == json!(team.app.now());
    for _ in 0..2 {
        team.app.advance(30 * MINUTE);
        assert!(is_in(&jane).await);
        use_is_noted(&is_noted).await;
    }
    team.app.advance(30 * MINUTE + 1);
    assert!(is_in(&jane.naming_tenant("janes")).await);
    use_is_noted(&is_noted).await;
    assert!(!is_in(&jane).await);
    let page = jane.browser().open("/t/acme").await;
    assert!(page.heading() == "Sign in" && page.toast().unwrap().contains("timed out"));
    assert!(is_in(&team.sign_in("jane").await).await && is_in(&key).await);

    assert_eq!(key.patch("/tenant", json!({"name": "New"})).await.expect(200)["tenant"]["session_idle_minutes"], 30);
    key.patch("/tenant", json!({"session_idle_minutes": null})).await.expect(200);
    assert!(is_in(&jane).await);
}

#[tokio::test]
async fn an_applications_refreshes_keep_a_session_awake_until_it_is_too_old() {
    let team = Team::new().await;
    team.owner.patch("/tenant", json!({"session_idle_minutes": 30, "session_lifetime_hours": 1})).await.expect(200);
    let application = Application::register(&team.app.operator_key().await, json!({})).await;
    let mut tokens = application.sign_in(&team.owner, &[]).await;
    for _ in 0..2 {
        team.app.advance(20 * MINUTE);
        tokens = application.refresh(&tokens, &[]).await.expect(200);
    }
    team.app.advance(20 * MINUTE);
    assert!(application.refresh(&tokens, &[]).await.oauth_error(400, "invalid_grant").contains("timed out"));
    assert!(!is_in(&team.owner).await);
    assert_eq!(application.ask(&mut team.owner.browser(), &[("prompt", "none")]).await["error"], "login_required");
    let mut browser = team.owner.browser();
    browser
        .fill("/sign-in?next=/t/acme", "sign-in", &[("email", OWNER_EMAIL), ("password", crate::support::PASSWORD)])
        .await;
    assert!(is_in(&browser.as_caller("acme")).await);
    application.refresh(&tokens, &[]).await.oauth_error(400, "invalid_grant");
}

#[tokio::test]
async fn only_the_provider_renews_what_it_vouched_for() {
    let company = Company::new(json!({})).await;
    let mut browser = company.add("jane", AGENT).await.browser();
    company.require().await;
    company.owner.patch("/tenant", json!({"session_lifetime_hours": 1})).await.expect(200);
    let departure = browser.fetch("GET", "/sso/acme").await;
    assert!(departure.headers["location"].to_str().unwrap().contains("max_age=3600"), "{departure:?}");
    for _ in 0..2 {
        company.provider.sign_on(&mut browser, "/sso/acme", &employee("jane")).await;
        assert!(is_in(&browser.as_caller("acme")).await);
        company.app.advance(HOUR);
        assert!(!is_in(&browser.as_caller("acme")).await);
    }
    let credentials = [("email", "jane@example.com"), ("password", crate::support::PASSWORD)];
    browser.fill("/sign-in?next=/account", "sign-in", &credentials).await;
    browser.as_caller("acme").get("/authorize").await.refused(403, "sso_required");
}
