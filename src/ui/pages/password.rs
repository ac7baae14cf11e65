//! Setting a new password by mail.

use super::prelude::*;
use crate::{
    model::error::Kind,
    service::{
        App,
        accounts::password::{self, PasswordReset},
    },
};

pub const RESET_DROPS: &str = "As this address is not confirmed, a new password also turns off the account’s second factor and revokes its API keys.";

pub fn new_password_fields(form: &Form<'_>, label: &'static str) -> AnyView {
    let password = form.field("password", label).hint("At least 8 characters.");
    (password.new_password(), form.field("password_confirmation", "Repeat the password").new_password()).into_any()
}

/// Whoever waits for a mail must know if none will come.
pub fn local_mail_notice(app: &App) -> Option<AnyView> {
    let text = "This server sends no mail. Its operator finds the link on the server’s console and in its data folder.";
    app.mailer.is_local().then(|| notice(Tone::Caution, text))
}

/// The explanation of a link that does not work, or the error if it is about something else.
pub fn dead_link(error: Error) -> Result<AnyView> {
    if !error.is(Kind::Gone) && !error.is(Kind::NotFound) {
        return Err(error);
    }
    Ok(view! { <p class="muted">{error.to_string()}</p> }.into_any())
}

pub async fn forgot_page(visit: Arc<Visit>) -> Result<Page> {
    let back = view! { <p class="entrance-note"><a href="/sign-in">"Back to sign-in"</a></p> };
    let page = if let Some(email) = visit.carried("sent_to") {
        let sent = view! {
            <p class="muted">"If "<b>{email.to_owned()}</b>" has an account, a link is on its way there. It works once, for an hour."</p>
        };
        card("Check your mail", (sent, local_mail_notice(visit.app()), back))
    } else {
        let form = visit.form(ForgotPassword::PATH);
        let email = form.field("email", "Email address").hint("You get a link with which to set a new password.");
        card("Reset your password", (form.around((email.focused().email(), submit("Send the link"))), back))
    };
    Ok(page)
}

pub async fn reset_page(visit: Arc<Visit>) -> Result<Page> {
    let token = visit.place.parameter("token").unwrap_or_default();
    let user = match password::preview_reset(visit.app(), &visit.caller.client, token).await {
        Ok(user) => user,
        Err(error) => {
            let again = view! { <a class="button primary" href="/forgot-password">"Ask for a new link"</a> };
            return Ok(card("This link does not work", (dead_link(error)?, again)));
        }
    };
    let form = visit.form(ResetPassword::PATH).with("token", token);
    let body = view! {
        <p class="muted">"For "<b>{user.email.to_unicode()}</b>". This ends all of the account’s sign-ins."</p>
        {(!user.email_verified).then(|| notice(Tone::Caution, RESET_DROPS))}
        {form.around((new_password_fields(&form, "New password"), submit("Set the password")))}
    };
    Ok(card("Set a new password", body))
}

#[server(prefix = "/actions", endpoint = "forgot-password")]
pub async fn forgot_password(email: String) -> Result<Outcome, Failure> {
    let caller = caller();
    password::forgot(&caller.app, &caller.client, &email).await?;
    Ok(Outcome::default().then("/forgot-password").carrying("sent_to", email.trim()))
}

#[server(prefix = "/actions", endpoint = "reset-password")]
async fn reset_password(token: String, password: String, password_confirmation: String) -> Result<Outcome, Failure> {
    let caller = caller();
    let email =
        password::reset(&caller.app, &caller.client, &PasswordReset { token, password, password_confirmation }).await?;
    Ok(Outcome::saying("Your password is set. Sign in with it.").then("/sign-in").carrying("email", email.to_unicode()))
}
