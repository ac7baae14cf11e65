//! Carries a form's result across the redirect, in an encrypted cookie that the next page removes.

use axum::http::HeaderMap;

use crate::{
    model::{Timestamp, text::excerpt},
    service::App,
    ui::state::{Failure, Flash},
    web::cookies::{self, FLASH},
};

const LIFETIME: i64 = 60;
/// Browsers keep 4096 bytes of a cookie, and nginx takes as much for all of an answer's headers.
const MAX_BYTES: usize = 2800;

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
}
