use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use muster::model::time::{DAY, HOUR};
use serde_json::{Value, json};

use super::{JOHN, WRONG, start};
use crate::support::{PASSWORD, TestApp, column, use_is_noted};

#[tokio::test]
async fn an_unknown_account_gets_the_answer_of_a_wrong_password() {
    let (app, _, nobody) = start().await;
    let wrong = app.unchanged_by(nobody.log_in(JOHN, WRONG)).await;
    assert_eq!(wrong.headers["www-authenticate"], "Bearer");
    assert_eq!(
        nobody.log_in("unknown@example.com", WRONG).await.expect(401),
        wrong.refused(401, "invalid_credentials")
    );
}

#[tokio::test]
async fn a_sign_in_ends_with_signing_out_or_after_14_days() {
    let (app, john, _) = start().await;
    let other = john.logged_in_as(JOHN).await;
    other.trigger("/auth/logout").await.expect(200);
    other.get("/team").await.refused(401, "invalid_token");
    app.advance(14 * DAY - 1);
    john.get("/team").await.expect(200);
    app.advance(1);
    for path in ["/team", "/auth/me"] {
        john.get(path).await.refused(401, "invalid_token");
    }
}

#[tokio::test]
async fn a_token_that_was_altered_or_is_from_another_installation_is_refused() {
    let (_app, john, _) = start().await;
    let [header, claims, signature] = john.token.as_ref().unwrap().split('.').collect::<Vec<_>>()[..] else {
        panic!("no JWT")
    };
    let mut longer: Value = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(claims).unwrap()).unwrap();
    longer["exp"] = i64::MAX.into();
    for token in [
        format!("{header}.{}.{signature}", URL_SAFE_NO_PAD.encode(longer.to_string())),
        format!("{}.{claims}.", URL_SAFE_NO_PAD.encode(r#"{"typ":"JWT","alg":"none"}"#)),
        TestApp::new().await.register("my-store").await.token.unwrap(),
        "muster_key_unknown".into(),
    ] {
        john.signed_in_by(&json!({"access_token": token})).get("/team").await.refused(401, "invalid_token");
    }
}

#[tokio::test]
async fn the_api_does_not_take_the_browsers_cookie() {
    let (app, john, nobody) = start().await;
    let cookie = format!("muster_session={}", john.token.unwrap());
    for (method, path) in [("GET", "/team"), ("POST", "/auth/logout")] {
        let request = nobody.naming_tenant("my-store").request(method, path).header("cookie", &cookie);
        app.unchanged_by(nobody.send(request, "")).await.refused(401, "sign_in_required");
    }
}

#[tokio::test]
async fn sign_ins_are_listed_with_device_and_last_use_and_can_be_ended() {
    let (app, john, nobody) = start().await;
    let firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";
    let request = nobody.request("POST", "/auth/login").header("user-agent", firefox);
    let laptop = john.signed_in_by(
        &nobody.send(request, json!({"email": JOHN, "password": PASSWORD}).to_string()).await.expect(200),
    );
    let phone = john.logged_in_as(JOHN).await;
    app.advance(HOUR);
    laptop.get("/team").await.expect(200);

    let list = async || john.get("/auth/sessions").await.expect(200)["sessions"].take();
    use_is_noted(async || list().await[1]["last_used_at"] == "2030-01-01T13:00:00Z").await;
    let sessions = list().await;
    assert_eq!(column(&sessions, "/current"), [true, false, false]);
    assert_eq!(column(&sessions, "/device"), ["Unknown device", "Firefox on Linux", "Unknown device"]);
    assert_eq!(sessions[2]["last_used_at"], "2030-01-01T12:00:00Z");

    john.delete(&format!("/auth/sessions/{}", sessions[1]["id"])).await.expect(200);
    laptop.get("/team").await.refused(401, "invalid_token");
    phone.get("/team").await.expect(200);
    john.delete("/auth/sessions").await.expect(200);
    phone.get("/team").await.refused(401, "invalid_token");
    john.get("/team").await.expect(200);
}
