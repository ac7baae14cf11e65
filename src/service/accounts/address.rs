//! Confirming and changing an account's address.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    Account, By, count_profile_change,
    links::{self, Link},
    log_in_teams, refuse_unproven,
    security_log::Source,
    send_notice,
};
use crate::{
    db::{Conn, sql},
    mail::letters,
    model::{
        Email, Error, Result, User, UserId,
        account::LinkPurpose,
        activity::Action,
        error::ForField,
        search,
        security_log::{ProofMethod, SecurityAction},
    },
    service::{App, Client, SignedIn, change::Event, limits, outbox::allowance::Charge, work::Work},
};

#[derive(Deserialize, ToSchema)]
pub struct AddressChange {
    /// The new address.
    #[schema(examples("jane@example.org"))]
    pub email: String,
    #[schema(examples("securepassword"))]
    pub password: String,
}

/// Gives `false` if the address is already confirmed.
pub async fn send_verification(app: &App, signed_in: &SignedIn, client: &Client) -> Result<bool> {
    let (work, Account { user, .. }) = Account::begin(app, signed_in).await?;
    if !user.email_verified {
        mail_link(work, client, &user, &user.email).await?;
    }
    Ok(!user.email_verified)
}

/// The address changes once the link sent to it is used.
pub async fn request_change(
    app: &App,
    signed_in: &SignedIn,
    client: &Client,
    request: &AddressChange,
) -> Result<Email> {
    signed_in.require_full()?;
    let email = Email::parse(&request.email).for_field("email")?;
    let (mut work, Account { user, .. }) =
        Account::begin_with_password(app, signed_in, client, &request.password).await?;
    refuse_unproven(&mut work, &user, "change it").await?;
    if Account::find(&mut work, &email).await?.is_some() {
        return Err(Error::invalid(
            "email",
            if email == user.email { "That is already your email address." } else { TAKEN },
        ));
    }
    links::void(&mut work, user.id, Some(LinkPurpose::ConfirmAddress), Some(&user.email)).await?;
    let requested = SecurityAction::EmailChangeRequested;
    Source::new(client, None).record(&mut work, user.id, requested, Some(email.as_str())).await?;
    mail_link(work, client, &user, &email).await?;
    Ok(email)
}

const TAKEN: &str = "Another account uses this email address. Choose a different one.";

async fn mail_link(mut work: Work<'_>, client: &Client, user: &User, to: &Email) -> Result<()> {
    let app = work.app;
    limits::spend(app, &mut work, &[limits::LINKS_BY_CLIENT.of_client(app, client)]).await?;
    links::mail(&mut work, Charge::confirmation(app, user.id, to), user, to, LinkPurpose::ConfirmAddress).await?;
    work.commit().await
}

/// The address that a link confirms, and the account that must be signed in for it.
pub async fn preview(app: &App, client: &Client, token: &str) -> Result<(Email, UserId)> {
    Link::find(app, client, token, LinkPurpose::ConfirmAddress).await.map(|link| (link.email, link.user_id))
}

pub async fn verify(app: &App, signed_in: &SignedIn, client: &Client, token: &str) -> Result<User> {
    signed_in.require_full()?;
    let link = Link::find(app, client, token, LinkPurpose::ConfirmAddress).await?;
    if link.user_id != signed_in.user.id {
        return Err(Error::forbidden(
            "wrong_account",
            "This link belongs to another account. Sign in to that one and open it again.",
        ));
    }
    let (mut work, Account { user: before, .. }) = Account::begin(app, signed_in).await?;
    link.spend(&mut work).await?;
    let user = User { email: link.email, email_verified: true, ..before.clone() };
    if user.email != before.email {
        refuse_unproven(&mut work, &before, "change it").await?;
        count_profile_change(&mut work, &before).await?;
        work = log_in_teams(work, &user, By::Themselves, || {
            Event::new(Action::EmailChanged).with("from", &before.email).with("to", &user.email)
        })
        .await?;
        let update = sql("UPDATE users SET email = $2, search_text = $3 WHERE id = $1")
            .bind(user.id)
            .bind(&user.email)
            .bind(search::stored_text(&user.name, &user.email));
        if !update.run_unless_duplicate(&mut work).await? {
            return Err(Error::conflict("email_taken", TAKEN));
        }
        links::void(&mut work, user.id, None, None).await?;
        let source = Source::new(client, ProofMethod::EmailLink);
        source.record(&mut work, user.id, SecurityAction::EmailChanged, Some(user.email.as_str())).await?;
        send_notice(&mut work, &before, &letters::address_changed(app.product(), &before.email, &user.email))?;
    }
    mark_verified(&mut work, user.id).await?;
    work.commit().await?;
    Ok(user)
}

pub(in crate::service) async fn mark_verified(conn: &mut Conn, user: UserId) -> Result<()> {
    sql("UPDATE users SET email_verified = TRUE WHERE id = $1").bind(user).run(conn).await.map(drop)
}
