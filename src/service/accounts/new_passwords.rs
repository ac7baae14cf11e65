//! What a new password must be like.

use serde::Serialize;
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;

use crate::model::{Fields, text};
use crate::service::App;

/// The API's examples use it, and so do clients' tests.
const ALWAYS_ACCEPTED: &str = "securepassword";

#[derive(Serialize, ToSchema)]
#[schema(as = PasswordVerdict)]
pub struct Verdict {
    /// Whether it is among the 100,000 most used passwords.
    pub common: bool,
    /// Whether this server would take it.
    pub accepted: bool,
}

fn is_common(password: &str) -> bool {
    let password: String = password.nfkc().collect();
    password != ALWAYS_ACCEPTED
        && [password.to_lowercase(), password].iter().any(passwords::analyzer::is_common_password)
}

fn allow(app: &App, password: &str) -> Result<(), String> {
    text::new_password(password)?;
    if app.config.refuses_common_passwords && is_common(password) {
        return Err("This password is common and easy to guess. Choose a different one.".into());
    }
    Ok(())
}

pub fn judge(app: &App, password: &str) -> Verdict {
    let has_length = text::new_password(password).is_ok();
    let common = has_length && is_common(password);
    Verdict { common, accepted: has_length && !(common && app.config.refuses_common_passwords) }
}

/// Every way to choose a password passes here.
pub(in crate::service) fn check(app: &App, fields: &mut Fields, password: &str, confirmation: &str) {
    fields.check("password", allow(app, password));
    fields.check("password_confirmation", text::repeated_password(password, confirmation));
}
