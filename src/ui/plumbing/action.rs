//! What a server function is given, and what it answers.

use std::collections::BTreeMap;

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::Response,
};
use leptos::{
    prelude::{FromServerFnError, ServerFnErrorErr, expect_context},
    server_fn::codec::JsonEncoding,
};
use leptos_axum::ResponseOptions;
use serde::{Deserialize, Serialize};

use crate::{
    model::{Error, Result, Timestamp, error::ForField},
    service::{Actor, App, Client, SignedIn, accounts::sessions::AccessToken, auth},
    web::{
        cookies::{self, SESSION},
        error::{retry_after, status_of},
    },
};

/// Who sends a request from a browser.
#[derive(Clone)]
pub struct Caller {
    pub app: App,
    pub client: Client,
    pub token: Option<String>,
}

impl Caller {
    pub fn new(app: App, parts: &axum::http::request::Parts) -> Self {
        Self { app, client: crate::web::client(parts), token: cookies::session(&parts.headers).map(str::to_owned) }
    }

    fn token(&self) -> Result<&str> {
        self.token.as_deref().ok_or_else(|| auth::sign_in_required("Sign in to continue."))
    }

    pub async fn actor(&self, tenant: &str) -> Result<Actor> {
        auth::actor(&self.app, self.token()?, tenant).await
    }

    pub async fn signed_in(&self) -> Result<SignedIn> {
        auth::signed_in(&self.app, self.token()?).await
    }

    pub async fn if_signed_in(&self) -> Result<Option<SignedIn>> {
        auth::if_signed_in(&self.app, self.token.as_deref()).await
    }

    /// Within a server function, gives the browser this sign-in or takes its sign-in away.
    pub fn keep(&self, token: Option<&AccessToken>) {
        let (value, lifetime) = token.map_or(("", 0), |token| (&token.access_token, token.expires_in));
        let mut headers = HeaderMap::new();
        cookies::set(&mut headers, &self.app, SESSION, value, lifetime);
        for cookie in headers.values() {
            expect_context::<ResponseOptions>().append_header(header::SET_COOKIE, cookie.clone());
        }
    }
}

/// The caller of the running server function.
pub fn caller() -> Caller {
    expect_context()
}

pub async fn member(tenant: &str) -> Result<(App, Actor)> {
    let caller = caller();
    caller.actor(tenant).await.map(|actor| (caller.app, actor))
}

pub async fn account() -> Result<(Caller, SignedIn)> {
    let caller = caller();
    caller.signed_in().await.map(|signed_in| (caller, signed_in))
}

/// Reads a time field. Without the browser's half it has no zone, and the page says that it is UTC.
pub fn moment(field: &str, text: Option<&str>) -> Result<Option<Timestamp>> {
    let read = |text: &str| {
        let as_utc = || text.parse().ok().and_then(Timestamp::from_utc);
        text.parse().ok().or_else(as_utc).ok_or("Enter a date and a time of day.")
    };
    text.filter(|text| !text.is_empty()).map(read).transpose().for_field(field)
}

/// What an action leads to.
#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    pub message: Option<String>,
    pub details: Vec<String>,
    /// Without it, the form's page with its dialog closed.
    pub next: Option<String>,
    /// A dialog to open on that page.
    pub dialog: Option<String>,
    pub values: Vec<(String, String)>,
}

impl Outcome {
    pub fn saying(message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..Self::default() }
    }

    pub fn opening(dialog: &str) -> Self {
        Self { dialog: Some(dialog.into()), ..Self::default() }
    }

    pub fn then(self, next: impl Into<String>) -> Self {
        Self { next: Some(next.into()), ..self }
    }

    /// Hands the next page a value that must not stand in a URL.
    pub fn carrying(mut self, name: &str, value: impl Into<String>) -> Self {
        self.values.push((name.into(), value.into()));
        self
    }
}

/// An [`Error`] in a form that crosses a server function's boundary.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Failure {
    pub status: u16,
    pub code: String,
    pub message: String,
    /// By the names of the form's fields.
    pub errors: BTreeMap<String, Vec<String>>,
    pub retry_after: Option<i64>,
    /// For the log. [`super::dispatch`] takes it out.
    pub fault: Option<String>,
}

impl Failure {
    pub fn asks_for_sign_in(&self) -> bool {
        matches!(self.code.as_str(), "invalid_token" | "sign_in_required")
    }

    /// Gives an answer this failure's status.
    pub fn mark(&self, response: &mut Response) {
        *response.status_mut() = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        response.headers_mut().extend(self.retry_after.map(|seconds| (header::RETRY_AFTER, seconds.into())));
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, code, fault) = (status_of(&error).as_u16(), error.code().to_owned(), error.fault());
        let retry_after = retry_after(&error);
        let message = match error.code() {
            "invalid_token" => "Your sign-in has ended. Sign in again to continue.".to_owned(),
            _ => error.to_string(),
        };
        let errors = match error {
            Error::Invalid(fields) => fields.0.into_iter().map(|(name, said)| (name.replace('.', "_"), said)).collect(),
            Error::Refused(refusal) => {
                refusal.field.map(|name| (name.into(), vec![refusal.message])).into_iter().collect()
            }
            _ => BTreeMap::new(),
        };
        Self { status, code, message, errors, retry_after, fault }
    }
}

impl FromServerFnError for Failure {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        match error {
            ServerFnErrorErr::Args(cause) | ServerFnErrorErr::Deserialization(cause) => {
                // The parser names a field only if it is missing, and is otherwise of no help to a person.
                let missing = cause.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`'));
                let message = match missing {
                    Some(name) => format!("This form lacks its field {name}. Fill it in, or reload the page."),
                    None => {
                        "This form has a value of the wrong kind, such as a number that is too large or not whole. \
                             Correct it, or reload the page."
                            .to_owned()
                    }
                };
                Error::invalid("form", message).into()
            }
            other => Error::internal(anyhow::anyhow!("{other}")).into(),
        }
    }
}
