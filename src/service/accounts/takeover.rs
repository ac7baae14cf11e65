//! What ends when the holder of a mailbox takes over an account whose address was never confirmed.

use super::memberships;
use crate::{
    model::{Result, User},
    service::{access_requests, api_keys, change::Change, invitations, join_links, ownership, webhooks, work::Work},
};

/// In every tenant, stops what would go on working for whoever had the account. The caller holds the account's lock.
pub async fn disown<'a>(mut work: Work<'a>, user: &User) -> Result<Work<'a>> {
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
