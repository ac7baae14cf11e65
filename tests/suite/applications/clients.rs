use serde_json::json;

use super::{Application, plain_stage, stage};
use crate::support::{TestApp, application::CALLBACK};

#[tokio::test]
async fn each_wrong_field_of_a_client_is_named() {
    let app = TestApp::new().await;
    let key = app.operator_key().await;
    let client = json!({
        "name": " ", "redirect_uris": ["javascript:alert(1)"], "post_logout_redirect_uris": ["https://*.test/"],
        "backchannel_logout_uri": "com.example.app:/bye",
    });
    let fields = ["backchannel_logout_uri", "name", "post_logout_redirect_uris", "redirect_uris"];
    assert!(key.post("/operator/clients", client).await.invalid_at(&fields).contains("wildcard"));
    for (field, value) in
        [("redirect_uris", json!([])), ("redirect_uris", json!(vec![CALLBACK; 21])), ("tenant", json!("none"))]
    {
        let mut client = json!({"name": "Shop", "redirect_uris": [CALLBACK]});
        client[field] = value;
        key.post("/operator/clients", client).await.invalid_at(&[field]);
    }
    assert_eq!(key.get("/operator/clients").await.expect(200)["clients"], json!([]));
}

#[tokio::test]
async fn an_edit_a_new_secret_and_a_deletion_hold_at_once() {
    let (team, application) = stage(json!({"backchannel_logout_uri": "http://127.0.0.1:9/"})).await;
    let (key, path) = (&application.caller, format!("/operator/clients/{}", application.id));
    let tokens = application.sign_in(&team.owner, &[]).await;
    let edited = key.patch(&path, json!({"redirect_uris": ["https://new.test/"]})).await.expect(200)["client"].take();
    assert_eq!([&edited["name"], &edited["backchannel_logout_uri"]], ["Storefront", "http://127.0.0.1:9/"]);
    assert_eq!(team.owner.browser().open(&application.request(&[])).await.status, 400);
    let edited = key.patch(&path, json!({"backchannel_logout_uri": null})).await.expect(200);
    assert_eq!(edited["client"]["backchannel_logout_uri"], json!(null));

    let secret = key.trigger(&format!("{path}/rotate-secret")).await.expect(200)["client_secret"].take();
    application.refresh(&tokens, &[]).await.oauth_error(401, "invalid_client");
    let renewed = Application { secret: secret.as_str().unwrap().into(), ..application.clone() };
    assert!(renewed.is_active(&tokens).await);
    assert!(
        !key.get(&path).await.text.contains("secret") && !key.get("/operator/log").await.text.contains(&renewed.secret)
    );

    key.delete(&path).await.expect(200);
    application.with(&tokens).get("/authorize").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn only_a_public_client_may_choose_its_loopback_port() {
    let (team, confidential) = plain_stage().await;
    let public = Application::register(&confidential.caller, json!({"public": true})).await;
    for (application, status) in [(&confidential, 400), (&public, 303)] {
        let path = format!("/operator/clients/{}", application.id);
        application.caller.patch(&path, json!({"redirect_uris": ["http://127.0.0.1/done"]})).await.expect(200);
        let request = application.request(&[("redirect_uri", "http://127.0.0.1:5123/done")]);
        assert_eq!(team.owner.browser().fetch("GET", &request).await.status, status);
    }
    public
        .caller
        .trigger(&format!("/operator/clients/{}/rotate-secret", public.id))
        .await
        .refused(409, "public_client");
}

#[tokio::test]
async fn a_session_keeps_its_newest_hundred_authorizations_for_a_client() {
    let (team, application) = plain_stage().await;
    let (oldest, next) = (application.sign_in(&team.owner, &[]).await, application.sign_in(&team.owner, &[]).await);
    for _ in 0..99 {
        application.ask(&mut team.owner.browser(), &[]).await;
    }
    assert!(!application.is_active(&oldest).await && application.is_active(&next).await);
}
