use std::fmt::Write;

use qrcode::{Color, QrCode};

use super::opener;
use crate::{
    model::User,
    service::accounts::two_factor::{self, BothFactors},
    ui::{islands::Copyable, pages::prelude::*},
};

pub fn settings(visit: &Visit, user: &User, codes_left: i64) -> AnyView {
    let state = |text| (two_factor_badge(user.has_two_factor()), text);
    if !user.has_two_factor() {
        let description = state(" With one, signing in also takes a code from an app on your phone.");
        return setting("Second factor", description, opener(visit, "two-factor", "Set up"));
    }
    let left = format!("{} left. Each works once, in place of the app.", counted(codes_left, "code"));
    (
        setting(
            "Second factor",
            state(" Signing in also takes a code from your app."),
            opener(visit, "turn-off", "Turn off"),
        ),
        setting("Recovery codes", left, opener(visit, "renew-codes", "Make new codes")),
    )
        .into_any()
}

pub fn open_dialog(visit: &Visit) -> Option<AnyView> {
    let both_factors = |form: &Form<'_>, consequence: &'static str| {
        let code = form.field("code", "Code").hint("From your app, or a recovery code.");
        view! {
            <p>{consequence}</p>
            {form.field("password", "Your password").focused().password()}
            {code.verbatim("one-time-code")}
        }
    };
    match (visit.place.dialog(), visit.carried("key").zip(visit.carried("otpauth_url"))) {
        ("scan", Some((key, url))) => Some(scan(visit, key, url)),
        ("two-factor" | "scan", _) => {
            let form = visit.form(SetUpTwoFactor::PATH);
            let body = view! {
                <p>"You need an authenticator app, or a password manager that makes one-time codes."</p>
                {form.field("password", "Your password").focused().password()}
            };
            Some(form.dialog("Set up a second factor", body, "Continue"))
        }
        ("recovery-codes", _) => {
            let onward = match visit.place.next() {
                Some(next) => view! { <a class="button primary" href=next.to_owned()>"Continue"</a> }.into_any(),
                None => dismiss(visit, "Done"),
            };
            reveal(
                visit,
                "Save your recovery codes",
                "If you lose your phone, each of these signs you in once.",
                onward,
            )
        }
        ("turn-off", _) => {
            let form = visit.form(DisableTwoFactor::PATH);
            let body = both_factors(&form, "Organizations that require a second factor will not open for you.");
            Some(form.warning("Turn off your second factor?", body, "Turn off"))
        }
        ("renew-codes", _) => {
            let form = visit.form(RenewRecoveryCodes::PATH);
            Some(form.dialog(
                "Make new recovery codes",
                both_factors(&form, "Your present codes stop working."),
                "Make new codes",
            ))
        }
        _ => None,
    }
}

fn scan(visit: &Visit, key: &str, url: &str) -> AnyView {
    // Sent along only so that a wrong code leads back to the same picture.
    let form = visit.form(ConfirmTwoFactor::PATH).with("key", key).with("otpauth_url", url);
    let body = view! {
        <p>"Scan this with your app, or type in the key below it. Then enter the code that the app shows."</p>
        {qr_code(url)}
        <Copyable text=key.to_owned() />
        {form.field("code", "Code").focused().verbatim("one-time-code")}
    };
    form.dialog("Scan the code", body, "Turn on")
}

fn qr_code(text: &str) -> Option<AnyView> {
    const QUIET_ZONE: usize = 4;
    let code = QrCode::new(text).ok()?;
    let mut path = String::new();
    for (index, _) in code.to_colors().into_iter().enumerate().filter(|(_, color)| *color == Color::Dark) {
        write!(path, "M{} {}h1v1h-1z", index % code.width() + QUIET_ZONE, index / code.width() + QUIET_ZONE).ok()?;
    }
    let view_box = format!("0 0 {0} {0}", code.width() + 2 * QUIET_ZONE);
    Some(
        view! {
            <svg class="qr-code" viewBox=view_box role="img" aria-label="QR code of the key"><path d=path /></svg>
        }
        .into_any(),
    )
}

fn showing(codes: &[String]) -> Outcome {
    Outcome::opening("recovery-codes").carrying("secret", codes.join("\n"))
}

#[server(prefix = "/actions", endpoint = "set-up-two-factor")]
async fn set_up_two_factor(password: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    let enrolment = two_factor::set_up(&caller.app, &signed_in, &caller.client, &password).await?;
    Ok(Outcome::opening("scan").carrying("key", enrolment.secret).carrying("otpauth_url", enrolment.otpauth_url))
}

#[server(prefix = "/actions", endpoint = "confirm-two-factor")]
async fn confirm_two_factor(code: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    Ok(showing(&two_factor::confirm(&caller.app, &signed_in, &caller.client, &code).await?))
}

#[server(prefix = "/actions", endpoint = "renew-recovery-codes")]
async fn renew_recovery_codes(password: String, code: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    Ok(showing(
        &two_factor::renew_recovery_codes(&caller.app, &signed_in, &caller.client, &BothFactors { password, code })
            .await?,
    ))
}

#[server(prefix = "/actions", endpoint = "disable-two-factor")]
async fn disable_two_factor(password: String, code: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    two_factor::disable(&caller.app, &signed_in, &caller.client, &BothFactors { password, code }).await?;
    Ok(Outcome::saying("Your second factor is off."))
}
