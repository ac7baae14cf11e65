//! An application that signs people in over OpenID Connect.

use std::collections::BTreeMap;

use axum::http::Request;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use super::{
    Answer, Caller,
    browser::{Browser, encoded},
};

pub const CALLBACK: &str = "https://app.test/callback?from=muster";
pub const ALL_SCOPES: &str = "openid profile email permissions offline_access";

pub type Fields<'a> = &'a [(&'a str, &'a str)];

#[derive(Clone)]
pub struct Application {
    pub caller: Caller,
    pub id: String,
    /// Empty for a public client.
    pub secret: String,
}

/// `usual`, with `changes` in place of those of the same name.
fn changed(usual: Fields<'_>, changes: Fields<'_>) -> String {
    let kept = usual.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    encoded(&kept.chain(changes).copied().collect::<Vec<_>>())
}

/// The parameters with which a browser comes back to [`CALLBACK`].
#[track_caller]
pub fn returned(url: &str) -> BTreeMap<String, String> {
    let query = url.strip_prefix(CALLBACK).unwrap_or_else(|| panic!("{url} is not the application's"));
    url::form_urlencoded::parse(query.as_bytes()).into_owned().collect()
}

/// A token's header or its claims. It checks no signature.
#[track_caller]
pub fn part(token: &Value, index: usize) -> Value {
    let encoded = token.as_str().unwrap().split('.').nth(index).unwrap();
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(encoded).unwrap()).unwrap()
}

#[track_caller]
pub fn claim(tokens: &Value, name: &str) -> Value {
    part(&tokens["id_token"], 1)[name].take()
}

impl Answer {
    /// Checks an error of OAuth, and gives its description.
    #[track_caller]
    pub fn oauth_error(&self, status: u16, error: &str) -> String {
        let body = self.expect(status);
        assert_eq!(body["error"], error, "{body}");
        body["error_description"].as_str().unwrap().to_owned()
    }
}

impl Application {
    /// `more` has further fields for the request.
    pub async fn register(operator: &Caller, mut more: Value) -> Self {
        (more["name"], more["redirect_uris"]) = (json!("Storefront"), json!([CALLBACK]));
        let created = operator.post("/operator/clients", more).await.expect(201);
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        Self {
            caller: operator.clone(),
            id: text(&created["client"]["client_id"]),
            secret: text(&created["client_secret"]),
        }
    }

    pub fn request(&self, changes: Fields<'_>) -> String {
        let usual = [
            ("client_id", self.id.as_str()),
            ("redirect_uri", CALLBACK),
            ("response_type", "code"),
            ("scope", ALL_SCOPES),
            ("state", "a b&c"),
        ];
        format!("/oauth/authorize?{}", changed(&usual, changes))
    }

    /// For a request that shows no page.
    pub async fn ask(&self, browser: &mut Browser, changes: Fields<'_>) -> BTreeMap<String, String> {
        returned(browser.fetch("GET", &self.request(changes)).await.leads_to())
    }

    pub async fn post(&self, endpoint: &str, fields: Fields<'_>) -> Answer {
        let form = changed(&[("client_id", &self.id), ("client_secret", &self.secret)], fields);
        self.caller.send(Request::post(format!("/oauth/{endpoint}")), form).await
    }

    pub async fn redeem(&self, code: &str, changes: Fields<'_>) -> Answer {
        let usual = [("grant_type", "authorization_code"), ("code", code), ("redirect_uri", CALLBACK)];
        let kept = usual.into_iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        self.post("token", &kept.chain(changes.iter().copied()).collect::<Vec<_>>()).await
    }

    /// The tokens for the code in a URL.
    pub async fn finish(&self, url: &str) -> Value {
        self.redeem(&returned(url)["code"], &[]).await.expect(200)
    }

    pub async fn sign_in(&self, person: &Caller, changes: Fields<'_>) -> Value {
        self.finish(person.browser().fetch("GET", &self.request(changes)).await.leads_to()).await
    }

    pub async fn refresh(&self, tokens: &Value, more: Fields<'_>) -> Answer {
        let usual = [("grant_type", "refresh_token"), ("refresh_token", tokens["refresh_token"].as_str().unwrap())];
        self.post("token", &[&usual, more].concat()).await
    }

    pub async fn introspect(&self, token: &Value) -> Value {
        self.post("introspect", &[("token", token.as_str().unwrap())]).await.expect(200)
    }

    pub async fn is_active(&self, tokens: &Value) -> bool {
        self.introspect(&tokens["access_token"]).await["active"].as_bool().unwrap()
    }

    pub async fn userinfo(&self, token: &Value) -> Answer {
        let bearer = format!("Bearer {}", token.as_str().unwrap());
        self.caller.send(Request::get("/oauth/userinfo").header("authorization", bearer), "").await
    }

    /// A client of the REST API that has the access token.
    pub fn with(&self, tokens: &Value) -> Caller {
        self.caller.signed_in_by(tokens)
    }
}
