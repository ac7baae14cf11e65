//! What ends when the holder of a mailbox takes over an account whose address was never confirmed.

use futures_util::future::BoxFuture;

use super::{Account, address, memberships, notify, passkeys, password, security_log::Source, two_factor};
use crate::{
    model::{
        Result, User,
        security_log::{ProofMethod, SecurityAction},
    },
    service::{
        Client, access_requests, api_keys, change::Change, invitations, join_links, ownership, webhooks, work::Work,
    },
};

/// Confirms the address, and ends what was set up by someone who never proved it. The caller holds the account's lock.
pub fn confirm<'a: 'f, 'f>(work: Work<'a>, user: &'f User, source: Source<'f>) -> BoxFuture<'f, Result<Work<'a>>> {
    Box::pin(async move {
        let mut work =
            two_factor::remove(disown(work, user, Reach::Everything("account_reset")).await?, user, source).await?;
        let held = passkeys::of(&mut work, user.id).await?;
        passkeys::delete(&mut work, user, &held, None, source).await?;
        address::mark_verified(&mut work, user.id).await.map(|()| work)
    })
}

/// Like a reset that leaves no password, for someone whose organization's provider vouches for the address.
pub async fn by_provider<'a>(work: Work<'a>, client: &Client, account: &Account) -> Result<Work<'a>> {
    let source = Source::new(client, ProofMethod::SingleSignOn);
    let mut work = confirm(work, &account.user, source).await?;
    password::replace(&mut work, &account.user, "", None).await?;
    if account.has_password() {
        source.record(&mut work, account.user.id, SecurityAction::PasswordRemoved, None).await?;
        notify(&mut work, &account.user, "password was removed, as single sign-on verified your address")?;
    }
    Ok(work)
}

#[derive(Clone, Copy)]
pub(super) enum Reach {
    /// API keys, and offers of ownership.
    Keys,
    /// With the cause that a withdrawn request for access is logged with.
    Everything(&'static str),
}

/// In every tenant, stops what would go on working for whoever had the account.
pub(super) async fn disown<'a>(mut work: Work<'a>, user: &User, reach: Reach) -> Result<Work<'a>> {
    for (tenant, member) in memberships(&mut work, user.id).await? {
        let mut change = Change::enter(work, &tenant).await?;
        change.attribute_to(user.to_person());
        api_keys::revoke_all_of(&mut change, member).await?;
        if let Reach::Everything(cause) = reach {
            webhooks::pause_all_of(&mut change, member).await?;
            invitations::stall_all_of(&mut change, member).await?;
            join_links::manage::revoke_all_of(&mut change, member).await?;
            access_requests::cancel_of(&mut change, user.id, cause).await?;
        }
        ownership::withdraw_offer_of(&mut change, member).await?;
        work = change.leave().await?;
    }
    Ok(work)
}
