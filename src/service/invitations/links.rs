//! An invitation links: making them, and telling whether one still works.

use super::{InvitationRow, check_sender, one_with_status, select};
use crate::{
    db::{Conn, Insert, sql, values},
    mail::letters,
    model::{
        ApiKeyId, Code, Email, Error, InvitationId, MemberId, Result, TenantId, Timestamp,
        error::UnlessRefused,
        invitation::{Invitation, InvitationState, InvitationStatus},
        text::isolated,
    },
    service::{
        App, Client,
        auth::{self, grantor::Grantor},
        roles::ceiling::Ceiling,
        runtime::{
            change::Change,
            limits,
            outbox::{
                Job, Lane,
                allowance::{Charge, Inviter},
            },
            transaction::Transaction,
        },
        secrets::keys::{new_token, token_hash},
    },
};

/// Stores a new link for each invitation, and gives their URLs. `maker` makes them invite links.
pub async fn issue(
    tx: &mut Transaction<'_>,
    ids: impl Iterator<Item = InvitationId>,
    maker: Option<Grantor>,
) -> Result<Vec<String>> {
    let (rows, urls): (Vec<_>, _) = ids
        .map(|id| {
            let token = new_token();
            let row = values![
                token_hash(&token),
                id,
                maker.map(|maker| maker.member_id),
                maker.and_then(|maker| maker.key_id)
            ];
            (row, tx.app.url(&format!("/invitations/accept?token={token}")))
        })
        .unzip();
    Insert::new(
        sql("INSERT INTO invitation_links (token_hash, invitation_id, maker_member_id, maker_key_id)"),
        rows,
        "",
    )
    .defer(tx)
    .await?;
    Ok(urls)
}

/// Mails each invitation a new link, from `sender`.
pub async fn mail(change: &mut Change<'_>, sender: &Inviter, invitations: &[Invitation], lane: Lane) -> Result<()> {
    let ids: Vec<_> = invitations.iter().map(|invitation| invitation.id).collect();
    for (invitation, url) in invitations.iter().zip(issue(change, ids.into_iter(), None).await?) {
        let letter = letters::invitation(invitation, &sender.user, &change.tenant, url);
        let job = Job { invitation_id: Some(invitation.id), ..Job::letter(change.app, lane, &letter)? };
        let counted = Charge::invitation(change.app, sender, &invitation.email);
        change.mail(counted, Some(job));
    }
    Ok(())
}

/// For someone who has no account yet: a letter with a further link to each of their latest invitations, if any.
pub async fn reminder_for(tx: &mut Transaction<'_>, email: &Email) -> Result<Option<Job>> {
    let query = sql("SELECT i.id, t.name FROM invitations i JOIN tenants t ON t.id = i.tenant_id
                     WHERE i.email = $1 AND i.state = 'open' AND t.suspended_at IS NULL
                     ORDER BY i.expires_at DESC, i.id DESC LIMIT 10");
    let (ids, tenants): (Vec<InvitationId>, Vec<String>) =
        query.bind(email).all::<(InvitationId, String)>(tx).await?.into_iter().unzip();
    let urls = issue(tx, ids.into_iter(), None).await?;
    let letter = letters::invited_without_account(tx.app.product(), email, tenants.into_iter().zip(urls));
    letter.map(|letter| Job::letter(tx.app, Lane::Account, &letter)).transpose()
}

/// A link that works.
pub struct LiveLink {
    pub invitation: Invitation,
    pub tenant_id: TenantId,
    pub sender: MemberId,
    pub is_mailed: bool,
}

type LinkRow = (InvitationRow, Option<MemberId>, Option<ApiKeyId>, Option<Timestamp>, bool);

async fn load(conn: &mut Conn, token: &str) -> Result<Option<LinkRow>> {
    let from = ", l.maker_member_id, l.maker_key_id, l.replaced_at, t.suspended_at IS NOT NULL FROM invitation_links l
                JOIN invitations i ON i.id = l.invitation_id JOIN tenants t ON t.id = i.tenant_id
                WHERE l.token_hash = $1";
    select().push(from).bind(token_hash(token)).optional(conn).await
}

/// Looks a link up outside a transaction.
pub async fn find(app: &App, client: &Client, token: &str) -> Result<LiveLink> {
    let conn = &mut app.db.reader();
    let Some(link) = load(conn, token).await? else { return Err(limits::unknown_link(app, client).await) };
    Change::settle_if_due(app, &link.0.tenant_id).await?;
    judge(app, conn, link).await
}

/// Looks it up again under the tenant's lock.
pub async fn reread(change: &mut Change<'_>, token: &str) -> Result<LiveLink> {
    let link = load(change, token).await?.ok_or_else(|| Error::not_found("invitation"))?;
    judge(change.app, change, link).await
}

async fn judge(
    app: &App,
    conn: &mut Conn,
    (row, maker, maker_key, replaced_at, is_suspended): LinkRow,
) -> Result<LiveLink> {
    let ask_again = format!("Ask {} or another admin to invite you again.", isolated(&row.invited_by.name));
    let gone = |code, what: &str, next: &str| Err(Error::gone(code, format!("{what} {next}")));
    match row.state {
        InvitationState::Open if replaced_at.is_none() => {}
        InvitationState::Accepted if replaced_at.is_none() => {
            return gone(
                Code::InvitationUsed,
                "This invitation was already accepted.",
                "Sign in to open the organization.",
            );
        }
        InvitationState::Cancelled if replaced_at.is_none() => {
            return gone(Code::InvitationCancelled, "This invitation was cancelled.", &ask_again);
        }
        InvitationState::Declined if replaced_at.is_none() => {
            return gone(Code::InvitationDeclined, "This invitation was declined.", &ask_again);
        }
        _ => {
            return gone(
                Code::InvitationReplaced,
                "This link was replaced or withdrawn.",
                "Use a newer one if you have it, or ask the person who invited you for one.",
            );
        }
    }
    if is_suspended {
        return Err(auth::tenant_suspended(app));
    }
    let (tenant_id, sender) = (row.tenant_id.clone(), row.sender.member_id);
    let invitation = one_with_status(app, conn, row).await?;
    let maker_could_send = match maker {
        Some(member_id) => {
            let authority = Grantor { member_id, key_id: maker_key }.authority(app, conn).await?;
            let ceiling = Ceiling { app, tenant: &tenant_id, authority: &authority };
            check_sender(conn, ceiling, &invitation).await.unless_refused()?.is_some()
        }
        None => true,
    };
    match invitation.status {
        InvitationStatus::Pending if maker_could_send => {
            Ok(LiveLink { invitation, tenant_id, sender, is_mailed: maker.is_none() })
        }
        InvitationStatus::Expired => gone(
            Code::InvitationExpired,
            &format!("This invitation expired on {}.", invitation.expires_at.in_words()),
            &ask_again,
        ),
        _ => gone(
            Code::InvitationStalled,
            "Whoever gave you this link can no longer invite people.",
            "Ask an admin of the organization to resend it.",
        ),
    }
}
