use serde::Serialize;
use utoipa::ToSchema;

use super::{select, with_status};
use crate::{
    db::{Statement, sql},
    model::{
        Error, Permission, Result,
        invitation::{Invitation, InvitationStatus, MailProgress},
        keyword,
        paging::Window,
    },
    service::{
        Actor, App,
        members::list::{MemberFilter, SortKey},
        runtime::outbox,
    },
};

keyword! {
    /// `all` includes the expired. `failed` are those whose mail was refused.
    InvitationFilter { All = "all", Pending = "pending", Stalled = "stalled", Expired = "expired", Failed = "failed" }
}

#[derive(Serialize, ToSchema)]
pub struct InvitationList {
    pub invitations: Vec<Invitation>,
    /// All that match, on any page.
    #[schema(examples(1))]
    pub total: i64,
}

/// Without `which`, the open invitations that have not expired. Search, role, group, order and paging come from `filter`.
pub async fn list(
    app: &App,
    actor: &Actor,
    which: Option<InvitationFilter>,
    filter: &MemberFilter,
) -> Result<InvitationList> {
    actor.require(Permission::TeamInvite)?;
    let (window, search, (key, direction)) =
        (Window::parse(filter.page, filter.per_page)?, filter.search()?, filter.order()?);
    let resource = filter.resource(app)?;
    let matching = |selection: Statement| {
        let query = selection
            .push(" FROM invitations i WHERE i.tenant_id = $1 AND i.state = 'open'")
            .bind(&actor.tenant.id)
            .push_if(" AND i.role_id = ", filter.role_id);
        let query = match filter.group_id {
            Some(group) => query
                .push(
                    " AND ' ' || i.group_slugs || ' ' LIKE (SELECT '% ' || slug || ' %' FROM team_groups
                         WHERE tenant_id = $1 AND deleted_at IS NULL AND id = ",
                )
                .push_bind(group)
                .push(")"),
            None => query,
        };
        let query = match &resource {
            Some(resource) => query
                .push(" AND i.offered_roles LIKE (SELECT '%:' || id || ' %' FROM resources WHERE tenant_id = $1 AND ended_at = 0 AND reference = ")
                .push_bind(resource).push(")"),
            None => query,
        };
        let query = match which {
            Some(InvitationFilter::All) => query,
            Some(InvitationFilter::Expired) => query.push(" AND i.expires_at <= ").push_bind(app.now()),
            Some(InvitationFilter::Failed) => {
                query.push(" AND i.delivery = 'failed' AND i.expires_at > ").push_bind(app.now())
            }
            _ => query.push(" AND i.expires_at > ").push_bind(app.now()),
        };
        search.narrow(query, "i.search_text")
    };
    let column = match key {
        SortKey::Name | SortKey::Email => "i.email",
        SortKey::Role => "i.role_id",
        SortKey::Joined | SortKey::Status | SortKey::LastActive => "i.id",
    };
    let query = matching(select()).push(" ORDER BY ").push(column).push(direction).push(", i.id").push(direction);
    let conn = &mut app.db.reader();

    // Whether an invitation has stalled is not stored, so those two filters cannot page in SQL.
    let wanted = match which {
        Some(InvitationFilter::Pending) => InvitationStatus::Pending,
        Some(InvitationFilter::Stalled) => InvitationStatus::Stalled,
        _ => {
            let rows = query.within(window).all(conn).await?;
            return Ok(InvitationList {
                invitations: with_status(app, conn, rows).await?,
                total: matching(sql("SELECT COUNT(*)")).one(conn).await?,
            });
        }
    };
    let rows = query.all(conn).await?;
    let mut invitations = with_status(app, conn, rows).await?;
    invitations.retain(|invitation| invitation.status == wanted);
    let total = invitations.len().try_into().map_err(Error::internal)?;
    let is_shown =
        |place: i64| window.is_none_or(|window| (window.offset..window.offset + window.limit).contains(&place));
    Ok(InvitationList {
        total,
        invitations: (0..).zip(invitations).filter(|(place, _)| is_shown(*place)).map(|(_, shown)| shown).collect(),
    })
}

pub async fn mail_progress(app: &App, actor: &Actor) -> Result<MailProgress> {
    actor.require(Permission::TeamInvite)?;
    let query = sql("SELECT COUNT(*) FILTER (WHERE delivery = 'queued'), COUNT(*) FILTER (WHERE delivery = 'failed')
                     FROM invitations WHERE tenant_id = $1 AND state = 'open' AND expires_at > $2");
    let conn = &mut app.db.reader();
    let (queued, failed) = query.bind(&actor.tenant.id).bind(app.now()).one(conn).await?;
    Ok(MailProgress {
        queued,
        failed,
        waiting_because: if queued > 0 { outbox::mail::hold_up(conn).await? } else { None },
    })
}
