//! What whoever runs the server can do when mail or a phone is lost. Each is logged in the tenants that it concerns.

use super::{
    App,
    accounts::{Account, By, address, links, log_in_teams, register, sessions, two_factor},
    change::{Change, Event},
    members, ownership,
    work::Work,
};
use crate::{
    db::sql,
    model::{
        Email, Error, Result, TenantId, User,
        account::LinkPurpose,
        activity::Action,
        error::{ForField, Kind},
    },
};

async fn begin<'a>(app: &'a App, email: &str) -> Result<(Work<'a>, User)> {
    let email = Email::parse(email).for_field("email")?;
    let mut work = Work::begin(app).await?;
    let account = Account::lock_by_email(&mut work, &email).await?;
    let account = account
        .ok_or_else(|| Error::refused(Kind::NotFound, "not_found", format!("No account has the address {email}.")))?;
    Ok((work, account.user))
}

/// Gives the URL at which the address can now register.
pub async fn allow_signup(app: &App, email: &str) -> Result<String> {
    let email = Email::parse(email).for_field("email")?;
    if Account::find(&mut app.db.reader(), &email).await?.is_some() {
        return Err(Error::conflict("email_taken", format!("{email} already has an account.")));
    }
    register::admit(&mut app.db.writer(), &email).await.map(|()| app.url("/register"))
}

pub async fn verify(app: &App, email: &str) -> Result<()> {
    let (work, user) = begin(app, email).await?;
    if user.email_verified {
        return Ok(());
    }
    let mut work = log_in_teams(work, &user, By::Operator, || Event::new(Action::EmailVerified)).await?;
    address::mark_verified(&mut work, user.id).await?;
    work.commit().await
}

pub async fn reset_link(app: &App, email: &str) -> Result<String> {
    let (work, user) = begin(app, email).await?;
    let mut work = log_in_teams(work, &user, By::Operator, || Event::new(Action::PasswordResetIssued)).await?;
    let link = links::issue(&mut work, &user, &user.email, LinkPurpose::ResetPassword).await?;
    work.commit().await?;
    Ok(link.url)
}

/// Also ends every sign-in, since the lost phone may hold one.
pub async fn disable_two_factor(app: &App, email: &str) -> Result<()> {
    let (work, user) = begin(app, email).await?;
    if !user.has_two_factor() {
        return Err(Error::conflict("two_factor_off", format!("{} has no second factor.", user.email)));
    }
    let mut work = two_factor::remove(work, &user, By::Operator).await?;
    sessions::end_all(&mut work, user.id, None).await?;
    work.commit().await
}

pub async fn set_owner(app: &App, tenant: &str, email: &str) -> Result<()> {
    let tenant = TenantId::parse(tenant).for_field("tenant")?;
    let (mut work, user) = begin(app, email).await?;
    let member_id = sql("SELECT id FROM members WHERE tenant_id = $1 AND user_id = $2")
        .bind(&tenant)
        .bind(user.id)
        .optional(&mut work)
        .await?;
    let member_id = member_id.ok_or_else(|| {
        Error::conflict(
            "not_a_member",
            format!("{} is not a member of an organization with the id {tenant}.", user.email),
        )
    })?;
    let mut change = Change::enter(work, &tenant).await?;
    let mut member = members::expect(&mut change, member_id).await?;
    if member.is_owner() {
        return Ok(());
    }
    if !user.email_verified {
        return Err(Error::conflict(
            "email_unverified",
            format!("{0} is not confirmed. If it is theirs, run `muster user verify {0}` first.", user.email),
        ));
    }
    ownership::transfer(&mut change, &mut member, Some("operator")).await?;
    change.commit().await
}
