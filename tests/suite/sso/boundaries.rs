//! A provider reaches its own tenant, and nothing else.

use serde_json::json;

use crate::support::{
    ADMIN, AGENT, PASSWORD, VIEWER,
    application::Application,
    company::Company,
    provider::{employee, merged},
    team::each,
};

#[tokio::test]
async fn a_single_sign_on_opens_one_tenant_and_nothing_of_the_account() {
    let company = Company::new(json!({})).await;
    let (app, by_password) = (&company.app, company.add("ann", ADMIN).await);
    by_password.post("/tenants", json!({"id": "private", "name": "Her own"})).await.expect(201);
    let ann = company.sign_on(&employee("ann")).await;
    assert_eq!(ann.member_id().await, by_password.id);
    ann.through_new_key(AGENT).await.get("/authorize").await.expect(200);

    ann.naming_tenant("private").get("/team").await.refused(403, "not_a_member");
    assert!(!ann.get("/auth/me").await.expect(200).to_string().contains("private"));
    let token = app.invite(&app.register("third").await, "ann@example.com", ADMIN).await;
    for (method, path, body) in [
        ("GET", "/auth/sessions", json!(null)),
        ("PATCH", "/auth/me", json!({"name": "Taken"})),
        ("POST", "/auth/email/change", json!({"email": "x@evil.test", "password": PASSWORD})),
        ("POST", "/auth/two-factor/setup", json!({"password": PASSWORD})),
        ("POST", "/tenants", json!({"id": "more", "name": "More"})),
    ] {
        ann.call(method, path, body).await.refused(403, "full_sign_in_required");
    }
    ann.accept_token(&token).await.expect(200);
    ann.naming_tenant("third").get("/team").await.refused(403, "not_a_member");

    let application = Application::register(&app.operator_key().await, json!({})).await;
    let tokens = application.sign_in(&ann, &[]).await;
    assert_eq!(application.introspect(&tokens["access_token"]).await["org_id"], "acme");
    application.refresh(&tokens, &[("organization", "private")]).await.oauth_error(400, "invalid_grant");
}

#[tokio::test]
async fn two_tenants_that_name_the_same_issuer_share_nothing() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let (app, provider, rival) = (&company.app, &company.provider, company.app.confirmed_owner("rival").await);
    app.verify_domain("rival", "rival.test").await;
    rival.call("PUT", "/tenant/sso", provider.settings(&json!({"default_role_id": ADMIN}))).await.expect(200);
    let ann = company.sign_on(&employee("ann")).await;

    let mut browser = app.anonymous().browser();
    app.unchanged_by(provider.sign_on(&mut browser, "/sso/rival", &employee("ann")))
        .await
        .failed_with(403, "verified domains");
    let back = provider.way_back(&mut browser, "/sso/rival", &employee("ann")).await;
    app.unchanged_by(browser.open(&back.replace("/rival/", "/acme/"))).await.failed_with(400, "another browser");

    // The same subject, with an address of the rival's.
    provider.sign_on(&mut browser, "/sso/rival", &merged(employee("ann"), &json!({"email": "mole@rival.test"}))).await;
    assert_eq!(
        browser.as_caller("rival").get("/team/me").await.expect(200)["member"]["user"]["email"],
        "mole@rival.test"
    );
    browser.as_caller("acme").get("/team/me").await.refused(403, "not_a_member");
    ann.naming_tenant("rival").get("/team/me").await.refused(403, "not_a_member");
}

#[tokio::test]
async fn a_provider_that_asserts_someone_elses_address_gets_nowhere() {
    let company = Company::new(json!({"default_role_id": ADMIN})).await;
    company.app.add_member(&company.owner, "guest@other.test", ADMIN).await;
    let ann = company.sign_on(&employee("ann")).await.member_id().await;
    for (claims, words) in [
        (json!({"email": "guest@other.test"}), "verified domains"),
        (json!({"email": "owner@acme.test"}), "verified domains"),
        (json!({"email": "bob@eu.example.com"}), "verified domains"),
        (json!({"email": "ann@example.com"}), "linked to another user"),
        (json!({"email_verified": false}), "not verified"),
        (json!({"email_verified": "false"}), "not verified"),
        (json!({"email_verified": 0}), "not verified"),
        (json!({"hd": "gmail.test"}), "Google account"),
    ] {
        company.app.unchanged_by(company.attempt(&merged(employee("bob"), &claims))).await.failed_with(403, words);
    }
    // The subject decides, whatever its address is now.
    let renamed = company.sign_on(&merged(employee("ann"), &json!({"email": "guest@other.test"}))).await;
    assert_eq!(renamed.member_id().await, ann);
}

#[tokio::test]
async fn a_stranger_who_registered_the_address_first_loses_the_account() {
    let company = Company::new(json!({"default_role_id": ADMIN})).await;
    let (app, stranger) = (&company.app, company.app.register_address("ann@example.com", "squat").await);
    let (key, application) =
        (stranger.through_new_key(ADMIN).await, Application::register(&app.operator_key().await, json!({})).await);
    let tokens = application.sign_in(&stranger, &[]).await;
    app.turn_on_two_factor(&stranger).await;

    let ann = company.sign_on(&employee("ann")).await;
    assert_eq!(ann.get("/auth/me").await.expect(200)["user"]["email_verified"], true);
    assert_eq!([stranger.naming_tenant("acme").get("/team").await.status, key.get("/team").await.status], [401, 401]);
    assert!(!application.is_active(&tokens).await);
    app.anonymous().log_in("ann@example.com", PASSWORD).await.refused(401, "invalid_credentials");
    app.anonymous().reset_password(&app.reset_token("ann@example.com").await, PASSWORD).await.expect(200);
    app.anonymous().log_in("ann@example.com", PASSWORD).await.expect(200);
}

#[tokio::test]
async fn unlinking_or_another_connection_ends_sessions_and_frees_the_account() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let (owner, ann) = (&company.owner, company.sign_on(&employee("ann")).await);
    let application = Application::register(&company.app.operator_key().await, json!({})).await;
    let (tokens, linked) = (
        application.sign_in(&ann, &[]).await,
        owner.get("/tenant/sso/identities").await.expect(200)["identities"].take(),
    );
    assert_eq!(each(&linked, "/subject"), json!(["id-ann"]));
    owner.delete(&format!("/tenant/sso/identities/{}", linked[0]["id"])).await.expect(200);
    let successor = company.sign_on(&merged(employee("ann"), &json!({"sub": "new"}))).await;
    ann.get("/team/me").await.refused(403, "not_a_member");
    assert!(!application.is_active(&tokens).await);

    company.configure(json!({"required": true})).await.expect(200);
    successor.get("/team/me").await.expect(200);
    let replaced = company.configure(json!({"client_id": "another", "required": true})).await.expect(200)["sso"].take();
    assert_eq!((&replaced["required"], &replaced["tested_at"]), (&json!(true), &json!(null)));
    successor.get("/team/me").await.refused(403, "not_a_member");
    assert_eq!(owner.get("/tenant/sso/identities").await.expect(200)["total"], 0);
}

#[tokio::test]
async fn a_link_to_a_provider_does_not_replace_someone_elses_session() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let victim = company.app.register("victim").await;
    let mut browser = victim.browser();
    let page = company.app.unchanged_by(company.provider.sign_on(&mut browser, "/sso/acme", &employee("eve"))).await;
    page.failed_with(409, "You are signed in as owner@victim.test");
    assert_eq!(browser.as_caller("victim").token, victim.token);
    assert!(browser.submit(&page, "sign-out", &[]).await.onward().unwrap().starts_with(&company.provider.issuer));
}

#[tokio::test]
async fn the_owner_does_not_see_what_becomes_of_a_former_members_account() {
    let company = Company::new(json!({})).await;
    let bob = company.add("bob", VIEWER).await;
    company.sign_on(&employee("bob")).await;
    company.owner.delete(&bob.path).await.expect(200);
    bob.patch("/auth/me", json!({"name": "Secret"})).await.expect(200);
    for (query, names) in [("bob", json!(["bob@example.com"])), ("secret", json!([]))] {
        let found = company.owner.get(&format!("/tenant/sso/identities?q={query}")).await.expect(200);
        assert_eq!(each(&found["identities"], "/user/name"), names);
    }
}
