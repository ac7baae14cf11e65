//! Carries a form's result across the redirect, in an encrypted cookie that the next page removes.

use axum::http::HeaderMap;
use serde::{Deserialize, Serialize};

use super::action::Failure;
use crate::{
    model::{Timestamp, text::excerpt},
    service::App,
    web::cookies::{self, FLASH},
};

const LIFETIME: i64 = 60;
/// Browsers keep 4096 bytes of a cookie, and nginx takes as much for all of an answer's headers.
const MAX_BYTES: usize = 2800;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Flash {
    pub message: Option<String>,
    pub details: Vec<String>,
    /// The action that was refused, and why.
    pub refusal: Option<(String, Failure)>,
    /// What was typed into the refused form, or what an action hands to the next page.
    pub values: Vec<(String, String)>,
}

impl Flash {
    pub fn refusing(action: &str, failure: Failure) -> Self {
        Self { refusal: Some((action.to_owned(), failure)), ..Self::default() }
    }

    /// Only the start of its message, which always fits in a cookie.
    pub fn abridged(&self) -> Self {
        let short = |message: &str| excerpt(message, 300);
        match &self.refusal {
            Some((_, failure)) => {
                Self::refusing("", Failure { message: short(&failure.message), ..Failure::default() })
            }
            None => Self { message: self.message.as_deref().map(short), ..Self::default() },
        }
    }

    pub fn read(app: &App, headers: &HeaderMap) -> Option<Self> {
        let (expires_at, flash): (Timestamp, Self) = app.keys.open(FLASH, cookies::get(headers, FLASH)?).ok()?;
        (expires_at > app.now()).then_some(flash)
    }

    /// Gives `false` if it is too large for a cookie.
    pub fn write(&self, app: &App, headers: &mut HeaderMap) -> bool {
        let sealed =
            app.keys.seal(FLASH, &(app.now() + LIFETIME, self)).ok().filter(|sealed| sealed.len() <= MAX_BYTES);
        sealed.map(|sealed| cookies::set(headers, app, FLASH, &sealed, LIFETIME)).is_some()
    }

    pub fn values<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.values.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }
}
