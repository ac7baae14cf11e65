use serde_json::json;

use crate::support::{
    ADMIN, PASSWORD, VIEWER,
    application::Application,
    company::Company,
    provider::{employee, merged},
};

#[tokio::test]
async fn it_can_be_required_only_after_a_test_which_links_nobody() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let test = async |caller: &crate::support::Caller, claims| {
        company.provider.sign_on(&mut caller.browser(), "/sso/acme?test=true", &claims).await
    };
    let failed = test(&company.owner, merged(employee("ann"), &json!({"email": "ann@other.test"}))).await;
    assert_eq!(failed.heading(), "The test found a problem");
    company.configure(json!({"required": true})).await.refused(409, "sso_untested");
    company.add("bob", ADMIN).await.browser().open("/sso/acme?test=true").await.failed_with(403, "Owner");

    assert!(test(&company.owner, employee("ann")).await.text.contains("id-ann"));
    assert_eq!(company.listed("ann").await, json!(null));
    assert_eq!(company.owner.get("/tenant/sso/identities").await.expect(200)["total"], 0);
    assert_eq!(company.configure(json!({"required": true})).await.expect(200)["sso"]["required"], true);
}

#[tokio::test]
async fn from_the_next_request_only_the_provider_lets_staff_in() {
    let company = Company::new(json!({})).await;
    let (app, ann) = (&company.app, company.add("ann", ADMIN).await);
    let (guest, key) =
        (app.add_member(&company.owner, "guest@other.test", VIEWER).await, ann.through_new_key(VIEWER).await);
    ann.post("/tenants", json!({"id": "private", "name": "Her own"})).await.expect(201);
    let application = Application::register(&app.operator_key().await, json!({})).await;
    let tokens = application.sign_in(&ann, &[("organization", "acme")]).await;
    company.require().await;

    ann.get("/authorize").await.refused(403, "sso_required");
    assert!(!application.is_active(&tokens).await);
    for caller in [&company.owner, &guest, &key, &ann.naming_tenant("private")] {
        caller.get("/authorize").await.expect(200);
    }
    company.add("new", VIEWER).await.get("/authorize").await.refused(403, "sso_required");

    // The browser's session gains the tenant, and keeps the rest.
    let mut browser = ann.browser();
    let refusal = browser.open("/t/acme/roles").await;
    let onward = refusal.link("Continue with single sign-on");
    assert_eq!(
        company.provider.sign_on(&mut browser, onward.attribute("href").unwrap(), &employee("ann")).await.url,
        "/t/acme/roles"
    );
    ann.get("/authorize").await.expect(200);
    ann.naming_tenant("private").get("/authorize").await.expect(200);

    ann.post("/auth/email/change", json!({"email": "ann@other.test", "password": PASSWORD})).await.expect(200);
    app.follow_confirmation(&ann, "ann@other.test").await.expect(200);
    ann.logged_in_as("ann@other.test").await.get("/authorize").await.refused(403, "sso_required");
    company.owner.delete("/tenant/sso").await.expect(200);
    ann.logged_in_as("ann@other.test").await.get("/authorize").await.expect(200);
}

#[tokio::test]
async fn whoever_is_the_owner_keeps_their_password_and_needs_it_for_the_settings() {
    let company = Company::new(json!({})).await;
    let ann = company.add("ann", ADMIN).await;
    company.app.verify_domain("acme", "acme.test").await;
    company.require().await;
    company.owner.post("/team/ownership", json!({"member_id": ann.id, "password": PASSWORD})).await.expect(201);
    company
        .sign_on(&employee("ann"))
        .await
        .trigger("/team/ownership/accept")
        .await
        .refused(403, "full_sign_in_required");
    company.provider.sign_on(&mut ann.browser(), "/sso/acme", &employee("ann")).await;
    ann.trigger("/team/ownership/accept").await.expect(200);

    company.owner.get("/team").await.refused(403, "sso_required");
    company.sign_on(&employee("ann")).await.delete("/tenant/sso").await.refused(403, "full_sign_in_required");
    company.sign_in("ann").await.delete("/tenant/sso").await.expect(200);
}

#[tokio::test]
async fn it_counts_as_two_factor_authentication_only_if_the_owner_says_so() {
    let company = Company::new(json!({})).await;
    let by_password = company.add("ann", VIEWER).await;
    company.app.turn_on_two_factor(&by_password).await;
    let ann = company.sign_on(&employee("ann")).await;
    company.app.turn_on_two_factor(&company.owner).await;
    company.owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);
    for (is_enforced, status) in [(false, 403), (true, 200), (false, 403)] {
        company.configure(json!({"provider_enforces_two_factor": is_enforced})).await.expect(200);
        assert_eq!([ann.get("/authorize").await.status, by_password.get("/authorize").await.status], [status, 200]);
    }
}

#[tokio::test]
async fn another_client_secret_is_untested_and_leaves_single_sign_on_required() {
    let company = Company::new(json!({})).await;
    company.require().await;
    assert!(company.configure(json!({})).await.expect(200)["sso"]["tested_at"].is_string());
    for _ in 0..2 {
        let sso = company.configure(json!({"client_secret": "another"})).await.expect(200)["sso"].take();
        assert_eq!((&sso["tested_at"], &sso["required"]), (&json!(null), &json!(true)));
    }
}

#[tokio::test]
async fn it_stays_required_for_whoever_it_covered_until_the_owner_makes_it_optional() {
    for step in ["client", "domain", "link", "directory"] {
        let company = Company::new(json!({})).await;
        let (app, owner) = (&company.app, &company.owner);
        let (ann, guest) = (company.add("ann", ADMIN).await, app.add_member(owner, "guest@other.test", VIEWER).await);
        if step == "directory" {
            owner.connect_directory().await.add_user("ann").await;
        } else if step != "domain" {
            company.sign_on(&employee("ann")).await;
        }
        // From here on, only what the step removes covers her.
        if step != "domain" {
            ann.post("/auth/email/change", json!({"email": "ann@other.test", "password": PASSWORD})).await.expect(200);
            app.follow_confirmation(&ann, "ann@other.test").await.expect(200);
        }
        company.require().await;
        let answer = match step {
            "client" => company.configure(json!({"client_id": "another"})).await,
            "domain" => owner.delete("/tenant/domains/1").await,
            "link" => owner.delete("/tenant/sso/identities/1").await,
            _ => owner.delete("/tenant/directory").await,
        };
        answer.expect(200);

        assert_eq!(owner.get("/tenant/sso").await.expect(200)["sso"]["required"], true, "{step}");
        ann.get("/authorize").await.refused(403, "sso_required");
        guest.get("/authorize").await.expect(200);
        let page = owner.browser().fill("/t/acme/sso", "require-sso", &[]).await;
        assert_eq!(page.toast(), Some("Single sign-on is now optional."), "{step}");
        ann.get("/authorize").await.expect(200);
        if step == "link" {
            company.require().await;
            ann.get("/authorize").await.expect(200);
        }
    }
}
