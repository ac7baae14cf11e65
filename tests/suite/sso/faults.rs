//! Providers that are down, slow or wrong, and callbacks that nobody asked for.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jsonwebtoken::{EncodingKey, Header};
use muster::model::time::MINUTE;
use serde_json::{Value, json};

use crate::support::{
    TestApp, VIEWER,
    company::Company,
    provider::{DISCOVERY, KEYS, Provider, SECRET, employee, merged},
};

#[tokio::test]
async fn a_wrong_id_token_signs_nobody_in() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let (app, provider) = (&company.app, &company.provider);
    for (claims, words) in [
        (json!({"iss": "https://other.test"}), "another issuer"),
        (json!({"aud": "other"}), "another client"),
        (json!({"aud": ["muster", "other"]}), "another client"),
        (json!({"exp": app.now().0 - 121}), "expiry"),
        (json!({"exp": null}), "expiry"),
        (json!({"nbf": 1e30}), "still to come"),
        (json!({"nonce": "other"}), "nonce"),
        (json!({"sub": ""}), "subject"),
        (json!({"sub": "a\u{0}"}), "subject"),
        (json!({"email": null}), "user details"),
    ] {
        app.unchanged_by(company.attempt(&merged(employee("ann"), &claims))).await.failed_with(502, words);
    }
    let signers: [fn(&Value) -> String; 3] = [
        |claims| KEYS[1].sign(claims),
        |claims| {
            jsonwebtoken::encode(&Header::default(), claims, &EncodingKey::from_secret(SECRET.as_bytes()).unwrap())
                .unwrap()
        },
        |claims| {
            format!("{}.{}.", URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#), URL_SAFE_NO_PAD.encode(claims.to_string()))
        },
    ];
    let mut browser = app.anonymous().browser();
    for sign in signers {
        let back = provider.visit(&mut browser, "/sso/acme", &employee("ann"), sign).await;
        app.unchanged_by(browser.open(&back)).await.failed_with(502, "signed");
    }

    company.sign_on(&merged(employee("ann"), &json!({"exp": 7_000_000_000.5}))).await;
    provider.answer("/keys", 200, &KEYS[1].as_set());
    let back = provider.visit(&mut browser, "/sso/acme", &employee("ann"), signers[0]).await;
    assert_eq!(browser.open(&back).await.status, 200, "the keys were rotated");
}

#[tokio::test]
async fn a_provider_that_fails_gets_a_page_and_holds_up_nothing() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let (app, provider, mut browser) = (&company.app, &company.provider, company.app.anonymous().browser());
    for (path, status, body, words) in [
        (
            "/token",
            400,
            json!({"error": "invalid_grant", "error_description": "<b>Expired</b>"}).to_string(),
            "invalid_grant <b>Expired</b>",
        ),
        ("/token", 401, json!({"error": "invalid_client"}).to_string(), "client ID and secret"),
        ("/token", 200, "<html>".into(), "cannot be read"),
        ("/keys", 302, String::new(), "answered 302"),
        ("/keys", 200, " ".repeat(300_000), "larger than 256 KiB"),
    ] {
        provider.answer(path, status, &body);
        app.unchanged_by(company.attempt(&employee("ann"))).await.failed_with(502, words);
        provider.recover();
    }

    provider.stall("/token");
    let meanwhile = async { company.add("bob", VIEWER).await.get("/team/me").await.expect(200) };
    let ann = employee("ann");
    let mut slow = Box::pin(company.attempt(&ann));
    tokio::select! {
        _ = &mut slow => panic!("the provider has not answered"),
        _ = meanwhile => slow.await.failed_with(502, "No answer within 7 seconds"),
    }
    provider.answer(DISCOVERY, 503, &"");
    browser.open("/sso/acme").await.failed_with(502, "answered 503");
    company.configure(json!({"required": false})).await.expect(200);
}

#[tokio::test]
async fn a_callback_works_once_for_a_while_in_the_browser_that_asked() {
    let company = Company::new(json!({"default_role_id": VIEWER})).await;
    let (app, provider, mut browser) = (&company.app, &company.provider, company.app.anonymous().browser());
    let back = provider.way_back(&mut browser, "/sso/acme?next=//evil.test", &employee("ann")).await;
    let (mut victim, mut copy) = (app.anonymous().browser(), browser.clone());
    victim.open(&back).await.failed_with(400, "another browser");
    provider.way_back(&mut victim, "/sso/acme", &employee("bob")).await;
    victim.open(&back).await.failed_with(400, "another browser");
    browser.open(&format!("{back}&iss=https://other.test")).await.failed_with(502, "another issuer");
    browser.open(&format!("{back}&error=access_denied")).await.failed_with(403, "access_denied");

    // Another instance finishes it.
    let mut elsewhere = app.second_instance().await.anonymous().browser();
    elsewhere.cookies = browser.cookies.clone();
    assert!(elsewhere.open(&back).await.url.starts_with("/t/acme"));
    copy.open(&back).await.failed_with(502, "invalid_grant");
    let start = "/sso/acme?next=%2Fthere&join=abc";
    let back = provider.way_back(&mut browser, start, &employee("ann")).await;
    app.advance(20 * MINUTE);
    let page = browser.open(&back).await;
    page.failed_with(400, "took too long");
    assert_eq!(page.one(".primary").attribute("href"), Some(start));
    browser.open("/sso/nowhere").await.failed_with(404, "has not set up");
}

#[tokio::test]
async fn an_issuer_is_checked_when_it_is_saved_and_the_secret_stays_hidden() {
    let company = Company::new(json!({})).await;
    let other = Provider::start().await;
    for (configuration, words) in [
        (json!({"issuer": "https://login.microsoftonline.test/{tenantid}/v2.0"}), "your own issuer"),
        (json!({"issuer": company.provider.issuer}), "names another issuer"),
        (json!({"authorization_endpoint": "javascript:alert(1)"}), "cannot be used"),
    ] {
        other.answer(DISCOVERY, 200, &merged(other.configuration(), &configuration));
        let refusal =
            company.app.unchanged_by(company.configure(json!({"issuer": other.issuer}))).await.invalid_at(&["issuer"]);
        assert!(refusal.contains(words), "{refusal}");
    }
    company.configure(json!({"default_role_id": 1})).await.invalid_at(&["default_role_id"]);
    company.configure(json!({"client_id": "other", "client_secret": null})).await.invalid_at(&["client_secret"]);
    assert!(company.app.stored_rows().await.iter().all(|row| !row.contains(SECRET)));
    assert!(!company.owner.browser().fetch("GET", "/t/acme/sso").await.text.contains(SECRET));

    let guarded = TestApp::new().await.confirmed_owner("acme").await;
    for issuer in [other.issuer.clone(), other.issuer.replace("http://127.0.0.1", "https://localhost")] {
        let refusal = guarded
            .call("PUT", "/tenant/sso", other.settings(&json!({"issuer": issuer})))
            .await
            .invalid_at(&["issuer"]);
        assert!(refusal.contains("private"), "{refusal}");
    }
}
