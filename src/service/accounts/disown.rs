//! What a new password stops in the account's organizations, since someone else may have had the old one.

use futures_util::future::BoxFuture;

use super::memberships;
use crate::{
    model::{MemberId, Result, Timestamp, User},
    service::{
        access_requests, api_keys, change::Change, directory, invitations, join_links, members, ownership, webhooks,
        work::Work,
    },
};

/// Each also withdraws the account's offers of ownership.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    Offers,
    /// Puts on hold the API keys and SCIM tokens that were made or confirmed after this.
    KeysSince(Timestamp),
    /// Revokes every API key, and puts every SCIM token on hold.
    Keys,
    /// Like `Keys`, and all else that acts in the member's name. With the cause that a withdrawn request is logged with.
    Everything(&'static str),
}

/// The caller holds the account's lock.
pub(super) fn in_every_tenant<'a: 'f, 'f>(
    mut work: Work<'a>,
    user: &'f User,
    reach: Reach,
) -> BoxFuture<'f, Result<Work<'a>>> {
    Box::pin(async move {
        for (tenant, member) in memberships(&mut work, user.id).await? {
            let mut change = Change::enter(work, &tenant).await?;
            change.attribute_to(user.to_person());
            match reach {
                Reach::Offers => {}
                Reach::KeysSince(since) => {
                    api_keys::hold_all_of(&mut change, member, since).await?;
                    hold_scim_tokens(&mut change, member, Some(since)).await?;
                }
                Reach::Keys | Reach::Everything(_) => {
                    api_keys::revoke_all_of(&mut change, member).await?;
                    hold_scim_tokens(&mut change, member, None).await?;
                }
            }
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
    })
}

/// Every token that is not on hold was made or taken over by the present Owner.
async fn hold_scim_tokens(change: &mut Change<'_>, member: MemberId, since: Option<Timestamp>) -> Result<()> {
    if change.ledger.has_directory && members::owner(change).await?.id == member {
        directory::tokens::hold(change, since, "new_password").await?;
    }
    Ok(())
}
