//! The second factor: TOTP as in RFC 6238, and recovery codes.

use serde::{Deserialize, Serialize};
use totp_rs::{Builder, Totp};
use utoipa::ToSchema;

use super::{Account, By, confirm_password, count_profile_change, log_in_teams, notify, sessions};
use crate::{
    db::{Insert, sql, values},
    model::{Error, Result, User, UserId, activity::Action},
    service::{
        App, Client, SignedIn, applications,
        change::Event,
        keys::random_bytes,
        limits::{self, Counter},
        work::Work,
    },
};

const RECOVERY_CODES: usize = 10;

#[derive(Serialize, ToSchema)]
pub struct Enrolment {
    /// In base 32, for typing into an app.
    #[schema(examples("JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"))]
    pub secret: String,
    #[schema(examples(
        "otpauth://totp/Muster%20at%20example.com:jane%40example.com?secret=JBSW…&issuer=Muster%20at%20example.com"
    ))]
    pub otpauth_url: String,
}

#[derive(Deserialize, ToSchema)]
pub struct BothFactors {
    #[schema(examples("securepassword"))]
    pub password: String,
    /// A TOTP or a recovery code.
    #[schema(examples("492039"))]
    pub code: String,
}

fn purpose(user: UserId) -> String {
    format!("second factor of user {user}")
}

/// Names the product, or else the server, so that two can share an app. A label may hold no colon.
fn issuer(app: &App) -> String {
    let host = app.config.public_url.split_once("://").map_or("", |(_, host)| host);
    app.config.brand.name.clone().unwrap_or_else(|| format!("Muster at {host}")).replace(':', " ")
}

/// SHA-1, six digits and 30 seconds, which every app supports, with one step of tolerance.
fn totp(app: &App, user: &User, sealed: &str) -> Result<Totp> {
    let secret: Vec<u8> = app.keys.open(&purpose(user.id), sealed)?;
    Builder::new()
        .with_secret(secret)
        .with_skew(1)
        .with_issuer(Some(issuer(app)))
        .with_account_name(user.email.as_str())
        .build()
        .map_err(Error::internal)
}

fn enrolment(app: &App, user: &User, sealed: &str) -> Result<Enrolment> {
    let totp = totp(app, user, sealed)?;
    Ok(Enrolment { secret: totp.secret().to_base32(), otpauth_url: totp.to_url().map_err(Error::internal)? })
}

/// A code that has been counted against the limits. Counting comes first, so that parallel guesses count too.
pub(super) struct Attempt {
    code: String,
    counters: [Counter; 3],
}

impl Attempt {
    pub async fn count(app: &App, client: &Client, user: UserId, code: &str) -> Result<Self> {
        let subject = format!("user {user}");
        let counters = [
            limits::CODES_BY_ACCOUNT.of(app, &subject),
            limits::CODES_BY_ACCOUNT_DAILY.of(app, &subject),
            limits::CODES_BY_CLIENT.of_client(app, client),
        ];
        let mut work = Work::begin(app).await?;
        limits::spend(app, &mut work, &counters).await?;
        work.commit().await?;
        Ok(Self { code: normalized(code), counters })
    }

    /// Uses up a TOTP or a recovery code. The caller holds the account's lock.
    pub async fn redeem(self, work: &mut Work<'_>, account: &Account) -> Result<()> {
        let secret = account.totp_secret.as_deref().ok_or_else(not_enabled)?;
        let recovery = sql("DELETE FROM recovery_codes WHERE user_id = $1 AND code_hash = $2")
            .bind(account.user.id)
            .bind(work.app.keys.digest(&self.code));
        if self.redeem_totp(work, account, secret).await? || recovery.run(work).await? == 1 {
            return limits::refund(work, &self.counters).await;
        }
        Err(Error::unauthenticated(
            "invalid_code",
            "That code is wrong or was already used. Wait for the next one, or use a recovery code.",
        )
        .at("code"))
    }

    async fn redeem_totp(&self, work: &mut Work<'_>, account: &Account, sealed: &str) -> Result<bool> {
        let step = totp(work.app, &account.user, sealed)?.check(&self.code, work.now.0.unsigned_abs());
        let Some(step) = step.and_then(|step| i64::try_from(step).ok()).filter(|step| *step > account.totp_last_step)
        else {
            return Ok(false);
        };
        sql("UPDATE users SET totp_last_step = $2 WHERE id = $1")
            .bind(account.user.id)
            .bind(step)
            .run(work)
            .await
            .map(|_| true)
    }
}

fn normalized(code: &str) -> String {
    code.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

fn not_enabled() -> Error {
    Error::conflict("two_factor_off", "This account has no second factor. Set one up first.")
}

fn check_not_enabled(user: &User) -> Result<()> {
    if user.has_two_factor() {
        Err(Error::conflict(
            "two_factor_on",
            "This account already has a second factor. Turn it off to set up another.",
        ))
    } else {
        Ok(())
    }
}

/// Makes a secret. It counts only once [`confirm`] has seen a code from it.
pub async fn set_up(app: &App, signed_in: &SignedIn, client: &Client, password: &str) -> Result<Enrolment> {
    let (mut work, Account { user, .. }) = Account::begin_with_password(app, signed_in, client, password).await?;
    check_not_enabled(&user)?;
    let sealed = app.keys.seal(&purpose(user.id), &random_bytes::<20>())?;
    sql("UPDATE users SET totp_pending = $2, totp_last_step = 0 WHERE id = $1")
        .bind(user.id)
        .bind(&sealed)
        .run(&mut work)
        .await?;
    work.commit().await?;
    enrolment(app, &user, &sealed)
}

/// Turns the second factor on, and gives the recovery codes.
pub async fn confirm(app: &App, signed_in: &SignedIn, client: &Client, code: &str) -> Result<Vec<String>> {
    signed_in.require_full()?;
    let attempt = Attempt::count(app, client, signed_in.user.id, code).await?;
    let (mut work, account) = Account::begin(app, signed_in).await?;
    let user = &account.user;
    check_not_enabled(user)?;
    let pending = account.totp_pending.as_deref().ok_or_else(|| {
        Error::conflict("two_factor_not_set_up", "No second factor is waiting. Start the set-up again.")
    })?;
    if !attempt.redeem_totp(&mut work, &account, pending).await? {
        return Err(Error::invalid(
            "code",
            "That code is wrong. Enter the six digits that the app shows now, and check the phone's clock.",
        ));
    }
    limits::refund(&mut work, &attempt.counters).await?;
    count_profile_change(&mut work, user).await?;
    work = log_in_teams(work, user, By::Themselves, || Event::new(Action::TwoFactorEnabled)).await?;
    sql("UPDATE users SET totp_secret = totp_pending, totp_pending = NULL WHERE id = $1")
        .bind(user.id)
        .run(&mut work)
        .await?;
    sessions::end_all(&mut work, user.id, Some(signed_in.session_id)).await?;
    let codes = replace_recovery_codes(&mut work, user.id, RECOVERY_CODES).await?;
    notify(&mut work, user, "second factor was turned on")?;
    work.commit().await?;
    Ok(codes)
}

async fn begin_with_both<'a>(
    app: &'a App,
    signed_in: &SignedIn,
    client: &Client,
    proof: &BothFactors,
) -> Result<(Work<'a>, User)> {
    signed_in.require_full()?;
    confirm_password(app, client, &signed_in.user, &proof.password).await?;
    let attempt = Attempt::count(app, client, signed_in.user.id, &proof.code).await?;
    let (mut work, account) = Account::begin(app, signed_in).await?;
    attempt.redeem(&mut work, &account).await?;
    Ok((work, account.user))
}

pub async fn disable(app: &App, signed_in: &SignedIn, client: &Client, proof: &BothFactors) -> Result<()> {
    let (work, user) = begin_with_both(app, signed_in, client, proof).await?;
    remove(work, &user, By::Themselves).await?.commit().await
}

pub async fn renew_recovery_codes(
    app: &App,
    signed_in: &SignedIn,
    client: &Client,
    proof: &BothFactors,
) -> Result<Vec<String>> {
    let (mut work, user) = begin_with_both(app, signed_in, client, proof).await?;
    let codes = replace_recovery_codes(&mut work, user.id, RECOVERY_CODES).await?;
    notify(&mut work, &user, "recovery codes were replaced")?;
    work.commit().await?;
    Ok(codes)
}

pub async fn recovery_codes_left(app: &App, signed_in: &SignedIn) -> Result<i64> {
    signed_in.require_full()?;
    sql("SELECT COUNT(*) FROM recovery_codes WHERE user_id = $1")
        .bind(signed_in.user.id)
        .one(&mut app.db.reader())
        .await
}

/// Does nothing to an account without a second factor.
pub(in crate::service) async fn remove<'a>(mut work: Work<'a>, user: &User, by: By) -> Result<Work<'a>> {
    if user.has_two_factor() {
        work = log_in_teams(work, user, by, || Event::new(Action::TwoFactorDisabled)).await?;
        sql("UPDATE users SET totp_secret = NULL WHERE id = $1").bind(user.id).run(&mut work).await?;
        // Sign-ins from links were held back only by the second factor.
        sql("DELETE FROM sessions WHERE user_id = $1 AND member_id IS NOT NULL").bind(user.id).run(&mut work).await?;
        applications::sessions::end_where_second_factor_is_required(&mut work, user.id).await?;
        replace_recovery_codes(&mut work, user.id, 0).await?;
        notify(&mut work, user, "second factor was turned off")?;
    }
    Ok(work)
}

async fn replace_recovery_codes(work: &mut Work<'_>, user: UserId, count: usize) -> Result<Vec<String>> {
    let codes: Vec<_> = std::iter::repeat_with(recovery_code).take(count).collect();
    sql("DELETE FROM recovery_codes WHERE user_id = $1").bind(user).run(work).await?;
    let rows: Vec<_> = codes.iter().map(|code| values![user, work.app.keys.digest(&normalized(code))]).collect();
    Insert::new(sql("INSERT INTO recovery_codes (user_id, code_hash)"), rows, "").run(work).await?;
    Ok(codes)
}

/// 60 random bits, in letters that are hard to mistake for one another.
fn recovery_code() -> String {
    const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
    let group =
        |bytes: &[u8]| bytes.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect::<String>();
    random_bytes::<12>().chunks(4).map(group).collect::<Vec<_>>().join("-")
}
