//! What ends when the holder of a mailbox takes over an account whose address was never confirmed.

use futures_util::future::BoxFuture;

use super::{Account, By, address, memberships, notify, password, two_factor};
use crate::{
    model::{Result, User},
    service::{access_requests, api_keys, change::Change, invitations, join_links, ownership, webhooks, work::Work},
};

/// Confirms the address, and ends what was set up by someone who never proved it. The caller holds the account's lock.
pub fn confirm<'a: 'f, 'f>(work: Work<'a>, user: &'f User) -> BoxFuture<'f, Result<Work<'a>>> {
    Box::pin(async move {
        let mut work = two_factor::remove(disown(work, user).await?, user, By::Themselves).await?;
        address::mark_verified(&mut work, user.id).await.map(|()| work)
    })
}

/// Like a reset that leaves no password, for someone whose organization's provider vouches for the address.
pub async fn by_provider<'a>(work: Work<'a>, account: &Account) -> Result<Work<'a>> {
    let mut work = confirm(work, &account.user).await?;
    password::replace(&mut work, &account.user, "", None).await?;
    if account.password_hash().is_some() {
        notify(&mut work, &account.user, "password was removed, as single sign-on confirmed your address")?;
    }
    Ok(work)
}

/// In every tenant, stops what would go on working for whoever had the account.
async fn disown<'a>(mut work: Work<'a>, user: &User) -> Result<Work<'a>> {
    for (tenant, member) in memberships(&mut work, user.id).await? {
        let mut change = Change::enter(work, &tenant).await?;
        change.attribute_to(user.to_person());
        api_keys::revoke_all_of(&mut change, member).await?;
        webhooks::pause_all_of(&mut change, member).await?;
        invitations::stall_all_of(&mut change, member).await?;
        join_links::manage::revoke_all_of(&mut change, member).await?;
        access_requests::cancel_of(&mut change, user.id, "account_reset").await?;
        ownership::withdraw_offer_of(&mut change, member).await?;
        work = change.leave().await?;
    }
    Ok(work)
}
