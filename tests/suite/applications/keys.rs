use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use muster::{db::sql, model::time::DAY};
use ring::{rsa::PublicKeyComponents, signature::RSA_PKCS1_2048_8192_SHA256};
use serde_json::{Value, json};

use super::{Application, ISSUER, plain_stage};
use crate::support::{TestApp, application::part, team::each};

async fn published(app: &TestApp) -> Value {
    app.anonymous().browser().fetch("GET", "/oauth/jwks").await.expect(200)["keys"].take()
}

fn is_signed_by_one_of(keys: &Value, token: &Value) -> bool {
    let decode = |text: &str| URL_SAFE_NO_PAD.decode(text).unwrap();
    let (message, signature) = token.as_str().unwrap().rsplit_once('.').unwrap();
    keys.as_array().unwrap().iter().filter(|key| key["kid"] == part(token, 0)["kid"]).any(|key| {
        let [n, e] = ["n", "e"].map(|name| decode(key[name].as_str().unwrap()));
        PublicKeyComponents { n, e }.verify(&RSA_PKCS1_2048_8192_SHA256, message.as_bytes(), &decode(signature)).is_ok()
    })
}

#[tokio::test]
async fn discovery_names_endpoints_that_answer_any_origin() {
    let app = TestApp::new().await;
    let browser = &mut app.anonymous().browser().with_header("origin", "https://app.test");
    let discovery = browser.fetch("GET", "/.well-known/openid-configuration").await.expect(200);
    assert_eq!(discovery["issuer"], ISSUER);
    for (name, method, status) in [
        ("jwks_uri", "GET", 200),
        ("token_endpoint", "POST", 401),
        ("revocation_endpoint", "POST", 401),
        ("userinfo_endpoint", "GET", 401),
    ] {
        let answer = browser.fetch(method, discovery[name].as_str().unwrap().strip_prefix(ISSUER).unwrap()).await;
        assert_eq!((answer.status, &answer.headers["access-control-allow-origin"]), (status, &"*".parse().unwrap()));
        assert_eq!(answer.headers["cache-control"], "no-store");
    }
}

#[tokio::test]
async fn a_rotation_breaks_neither_tokens_nor_a_cached_key_set_on_any_instance() {
    let (team, application) = plain_stage().await;
    let other = Application { caller: team.app.second_instance().await.anonymous(), ..application.clone() };
    let (before, cached) = (application.sign_in(&team.owner, &[]).await, published(&team.app).await);
    assert_eq!(cached[0].as_object().unwrap().keys().count(), 6, "only the public half");
    application.caller.trigger("/operator/signing-keys/rotate").await.expect(200);
    let after = other.refresh(&before, &[]).await.expect(200);
    assert_ne!(part(&after["id_token"], 0)["kid"], part(&before["id_token"], 0)["kid"]);
    for keys in [&cached, &published(&team.app).await] {
        assert!([&before, &after].iter().all(|tokens| is_signed_by_one_of(keys, &tokens["id_token"])));
    }
    assert!(other.is_active(&before).await && application.is_active(&after).await);

    let stored = sql("SELECT private_key FROM signing_keys WHERE private_key IS NOT NULL");
    let stored: Vec<String> = stored.all(&mut team.app.app.db.reader()).await.unwrap();
    assert!(stored.len() == 2 && stored.iter().all(|key| team.app.app.keys.open::<String>("signing key", key).is_ok()));
    team.app.advance(15 * DAY);
    team.app.work().await;
    assert!(!is_signed_by_one_of(&published(&team.app).await, &before["id_token"]));
}

#[tokio::test]
async fn keys_are_made_and_rotated_once_however_many_instances_try() {
    let first = TestApp::new().await;
    let second = first.second_instance().await;
    let (keys, same) = tokio::join!(published(&first), published(&second));
    assert_eq!(keys, same);
    first.advance(90 * DAY);
    tokio::join!(first.work(), second.work());
    let now = each(&published(&first).await, "/kid");
    assert_eq!(now, json!([keys[1]["kid"], now[1], keys[0]["kid"]]));
}
