//! Changing a password, and resetting a forgotten one.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    Account, confirm_password,
    disown::{self, Reach},
    links::{self, Link},
    passkeys,
    security_log::Source,
    send_notice, sessions, takeover,
};
use crate::{
    db::sql,
    mail::letters,
    model::{
        Email, Error, Fields, Result, SessionId, User,
        account::LinkPurpose,
        error::ForField,
        security_log::{ProofMethod, SecurityAction},
        time::DAY,
    },
    service::{
        App, Client, SignedIn, api_keys, directory, invitations, limits, new_passwords, outbox::allowance::Charge,
        work::Work,
    },
};

/// A reset puts on hold the passkeys and keys of this last stretch, which an intruder may have added.
const RECENT: i64 = 14 * DAY;

#[derive(Deserialize, ToSchema)]
pub struct PasswordChange {
    #[schema(examples("securepassword"))]
    pub current_password: String,
    #[schema(min_length = 8, max_length = 256, examples("a longer password"))]
    pub password: String,
    #[schema(examples("a longer password"))]
    pub password_confirmation: String,
}

#[derive(Deserialize, ToSchema)]
pub struct PasswordReset {
    #[schema(examples("9f86d081…"))]
    pub token: String,
    #[schema(min_length = 8, max_length = 256, examples("a longer password"))]
    pub password: String,
    #[schema(examples("a longer password"))]
    pub password_confirmation: String,
}

fn check_new(app: &App, password: &str, confirmation: &str) -> Result<()> {
    let mut fields = Fields::default();
    new_passwords::check(app, &mut fields, password, confirmation);
    fields.finish(Some(()))
}

/// Checks both passwords, and gives the new one's hash.
pub(super) async fn prepare_change(
    app: &App,
    signed_in: &SignedIn,
    client: &Client,
    current: &str,
    [password, confirmation]: [&String; 2],
) -> Result<String> {
    signed_in.require_full()?;
    check_new(app, password, confirmation)?;
    let confirmed = confirm_password(app, client, &signed_in.user, signed_in.session_id, current).await;
    confirmed.map_err(|error| error.at("current_password"))?;
    app.hasher.hash(password).await
}

pub async fn change(app: &App, signed_in: &SignedIn, client: &Client, form: &PasswordChange) -> Result<()> {
    let new = [&form.password, &form.password_confirmation];
    let hash = prepare_change(app, signed_in, client, &form.current_password, new).await?;
    let (work, account) = Account::begin(app, signed_in).await?;
    let mut work = disown::in_every_tenant(work, &account.user, Reach::Offers).await?;
    Source::new(client, None).record(&mut work, account.user.id, SecurityAction::PasswordChanged, None).await?;
    store(&mut work, &account.user, &hash, Some(signed_in.session_id)).await?;
    work.commit().await
}

/// Answers alike whether or not the address has an account. An invitee without one is led to their invitation.
pub async fn forgot(app: &App, client: &Client, email: &str) -> Result<()> {
    let email = Email::parse(email).for_field("email")?;
    let mut work = Work::begin(app).await?;
    let account = Account::lock_by_email(&mut work, &email).await?;
    limits::spend(app, &mut work, &[limits::LINKS_BY_CLIENT.of_client(app, client)]).await?;
    let charge = Charge::reset(app, &email);
    match account {
        Some(Account { user, .. }) if user.disabled => work.mail(charge, None),
        Some(Account { user, .. }) => links::mail(&mut work, charge, &user, &email, LinkPurpose::ResetPassword).await?,
        None => {
            let reminder = invitations::reminder_for(&mut work, &email).await?;
            work.mail(charge, reminder);
        }
    }
    work.commit().await
}

/// The account that a reset link is for, and whether it has a password so far.
pub async fn preview_reset(app: &App, client: &Client, token: &str) -> Result<(User, bool)> {
    let link = Link::find(app, client, token, LinkPurpose::ResetPassword).await?;
    Account::find(&mut app.db.reader(), &link.email)
        .await?
        .map(|account| (account.user.clone(), account.has_password()))
        .ok_or_else(|| Error::not_found("account"))
}

pub async fn reset(app: &App, client: &Client, form: &PasswordReset) -> Result<Email> {
    let link = Link::find(app, client, &form.token, LinkPurpose::ResetPassword).await?;
    check_new(app, &form.password, &form.password_confirmation)?;
    let hash = app.hasher.hash(&form.password).await?;

    let mut work = Work::begin(app).await?;
    let Account { user, .. } =
        Account::lock(&mut work, link.user_id).await?.ok_or_else(|| Error::not_found("account"))?;
    link.spend(&mut work).await?;
    let source = Source::new(client, ProofMethod::EmailLink);
    if user.email_verified {
        let since = work.now - RECENT;
        work = disown::in_every_tenant(work, &user, Reach::KeysSince(since)).await?;
        passkeys::hold::all_since(&mut work, user.id, since, source).await?;
    } else {
        work = takeover::confirm(work, &user, source).await?;
    }
    source.record(&mut work, user.id, SecurityAction::PasswordReset, None).await?;
    store(&mut work, &user, &hash, None).await?;
    limits::forget_wrong_passwords(app, &mut work, &user.email).await?;
    sessions::trust_client(&mut work, client, &user).await?;
    work.commit().await?;
    Ok(user.email)
}

/// Also ends whatever the old password could have set in motion.
pub(super) async fn replace(
    work: &mut Work<'_>,
    user: &User,
    hash: &str,
    kept_session: Option<SessionId>,
) -> Result<()> {
    sql("UPDATE users SET password_hash = $2, totp_pending = NULL WHERE id = $1")
        .bind(user.id)
        .bind(hash)
        .run(work)
        .await?;
    sessions::end_all(work, user.id, kept_session).await?;
    links::void(work, user.id, Some(LinkPurpose::ResetPassword), None).await?;
    links::void(work, user.id, Some(LinkPurpose::ConfirmAddress), Some(&user.email)).await
}

async fn store(work: &mut Work<'_>, user: &User, hash: &str, kept_session: Option<SessionId>) -> Result<()> {
    replace(work, user, hash, kept_session).await?;
    let passkeys = passkeys::of(work, user.id).await?;
    let held_passkeys = passkeys.iter().filter(|passkey| passkey.held).count();
    let left = letters::OtherCredentials {
        working_passkeys: passkeys.len() - held_passkeys,
        held_passkeys,
        held_keys: api_keys::held_names(work, user.id, None).await?.len(),
        held_scim_tokens: directory::tokens::count_held(work, user.id).await?,
    };
    let letter = letters::password_changed(work.app.product(), &user.email, left, work.now);
    send_notice(work, user, &letter)
}
