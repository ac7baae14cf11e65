//! Webhooks: a tenant's activity, sent to its own systems.

pub mod deliveries;
mod sender;
pub mod worker;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(super) use self::{deliveries::announce, sender::Sender};
use super::{
    Actor, App,
    auth::standing::Grantor,
    change::{Change, Event},
    keys::random_bytes,
    members,
    outbox::{self, Lane},
};
use crate::{
    db::{Conn, Statement, from_row, sql},
    model::{
        Error, Keyword, MemberId, Permission, Result, TenantId, Timestamp, UserRef, WebhookId, activity::Action,
        error::ForField, keyword, webhook,
    },
};

const MOST_WEBHOOKS: usize = 20;
const SECRET: &str = "webhook secret";
/// A webhook shows the log to the outside, so its maker must be allowed to do both.
const NEEDED: [Permission; 2] = [Permission::WebhooksManage, Permission::ActivityView];

keyword! {
    /// `paused` means that its maker lacks `webhooks.manage` or `activity.view`.
    WebhookStatus { Active = "active", Paused = "paused" }
}

#[derive(Deserialize, ToSchema)]
pub struct NewWebhook {
    #[schema(examples("https://example.com/hooks/muster"))]
    pub url: String,
    /// The actions to deliver. Without any, all of them.
    pub events: Option<Vec<Action>>,
}

#[derive(Serialize, ToSchema)]
pub struct Webhook {
    pub id: WebhookId,
    #[schema(examples("https://example.com/hooks/muster"))]
    pub url: String,
    /// Empty for all.
    pub events: Vec<Action>,
    pub status: WebhookStatus,
    pub created_by: UserRef,
    pub created_at: Timestamp,
}

struct WebhookRow {
    id: WebhookId,
    tenant_id: TenantId,
    url: String,
    events: String,
    sealed_secret: String,
    maker: Grantor,
    created_by: UserRef,
    created_at: Timestamp,
}
from_row!(WebhookRow { id, tenant_id, url, events, sealed_secret, maker, created_by, created_at });

fn select() -> Statement {
    sql(
        "SELECT id, tenant_id, url, events, secret, maker_member_id, maker_key_id, maker_user_id, maker_name, created_at FROM webhooks",
    )
}

async fn rows_of(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<WebhookRow>> {
    select().push(" WHERE tenant_id = $1 ORDER BY id").bind(tenant).all(conn).await
}

async fn find(conn: &mut Conn, actor: &Actor, id: WebhookId) -> Result<WebhookRow> {
    select()
        .push(" WHERE tenant_id = $1 AND id = $2")
        .bind(&actor.tenant.id)
        .bind(id)
        .optional(conn)
        .await?
        .ok_or_else(|| Error::not_found("webhook"))
}

impl WebhookRow {
    async fn status(&self, app: &App, conn: &mut Conn) -> Result<WebhookStatus> {
        let held = self.maker.authority(app, conn).await?.permissions;
        Ok(if NEEDED.into_iter().all(|permission| held.has(permission)) {
            WebhookStatus::Active
        } else {
            WebhookStatus::Paused
        })
    }

    async fn describe(self, app: &App, conn: &mut Conn) -> Result<Webhook> {
        let (status, events) =
            (self.status(app, conn).await?, self.events.split(' ').filter_map(Action::parse).collect());
        Ok(Webhook {
            id: self.id,
            url: self.url,
            events,
            status,
            created_by: self.created_by,
            created_at: self.created_at,
        })
    }

    /// A URL's path and query can hold a secret, so the log and the removal dialog name the host alone.
    fn host(&self) -> String {
        url::Url::parse(&self.url).ok().and_then(|url| url.host_str().map(str::to_owned)).unwrap_or_default()
    }

    fn event(&self, action: Action) -> Event {
        Event::new(action).with("webhook_id", self.id).with("host", self.host())
    }
}

pub async fn list(app: &App, actor: &Actor) -> Result<Vec<Webhook>> {
    actor.require(Permission::WebhooksManage)?;
    let (conn, mut webhooks) = (&mut app.db.reader(), Vec::new());
    for row in rows_of(conn, &actor.tenant.id).await? {
        webhooks.push(row.describe(app, conn).await?);
    }
    Ok(webhooks)
}

pub async fn get(app: &App, actor: &Actor, id: WebhookId) -> Result<Webhook> {
    actor.require(Permission::WebhooksManage)?;
    let conn = &mut app.db.reader();
    find(conn, actor, id).await?.describe(app, conn).await
}

fn require_maker(actor: &Actor) -> Result<()> {
    actor.require_more_than_link()?;
    NEEDED.into_iter().try_for_each(|permission| actor.require(permission))
}

/// Also gives the signing secret, which is not shown again.
pub async fn create(app: &App, actor: &Actor, form: &NewWebhook) -> Result<(Webhook, String)> {
    require_maker(actor)?;
    let url = app.webhook_client.check_destination(&form.url).await.for_field("url")?;
    let (mut change, actor) = Change::by(app, actor).await?;
    require_maker(&actor)?;
    if rows_of(&mut change, &actor.tenant.id).await?.len() >= MOST_WEBHOOKS {
        return Err(Error::conflict(
            "too_many_webhooks",
            format!("An organization has at most {MOST_WEBHOOKS} webhooks. Delete one first."),
        ));
    }
    let secret = webhook::secret_from(&random_bytes::<32>());
    let events: Vec<_> = Action::ALL
        .iter()
        .filter(|action| form.events.as_ref().is_some_and(|events| events.contains(action)))
        .map(|action| action.as_str())
        .collect();
    let id = sql("INSERT INTO webhooks (tenant_id, url, events, secret, maker_member_id, maker_key_id, maker_user_id, maker_name, created_at)
                  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id")
        .bind(&actor.tenant.id)
        .bind(url.as_str())
        .bind(events.join(" "))
        .bind(app.keys.seal(SECRET, &secret)?)
        .bind(actor.member_id())
        .bind(actor.as_grantor().key_id)
        .bind(actor.user.id)
        .bind(&actor.user.name)
        .bind(change.now)
        .one(&mut change)
        .await?;
    change.ledger.has_webhooks = true;
    Ok((finish_making(change, &actor, id, Action::WebhookCreated).await?, secret))
}

/// Makes the actor the maker, which resumes a paused webhook with what it missed.
pub async fn adopt(app: &App, actor: &Actor, id: WebhookId) -> Result<Webhook> {
    require_maker(actor)?;
    let (mut change, actor) = Change::by(app, actor).await?;
    require_maker(&actor)?;
    find(&mut change, &actor, id).await?;
    let update = sql(
        "UPDATE webhooks SET maker_member_id = $2, maker_key_id = $3, maker_user_id = $4, maker_name = $5 WHERE id = $1",
    );
    update
        .bind(id)
        .bind(actor.member_id())
        .bind(actor.as_grantor().key_id)
        .bind(actor.user.id)
        .bind(&actor.user.name)
        .run(&mut change)
        .await?;
    let now = change.now;
    outbox::reschedule(&mut change, Lane::Webhook(id), now).await?;
    finish_making(change, &actor, id, Action::WebhookAdopted).await
}

async fn finish_making(mut change: Change<'_>, actor: &Actor, id: WebhookId, action: Action) -> Result<Webhook> {
    members::note_own_grant(&mut change, actor).await?;
    let row = find(&mut change, actor, id).await?;
    change.record(row.event(action))?;
    let webhook = row.describe(change.app, &mut change).await?;
    change.commit().await?;
    Ok(webhook)
}

pub async fn delete(app: &App, actor: &Actor, id: WebhookId) -> Result<()> {
    let (mut change, actor) = Change::needing(app, actor, Permission::WebhooksManage).await?;
    let row = find(&mut change, &actor, id).await?;
    erase(&mut change, &actor.tenant.id, Some(id)).await?;
    change.ledger.has_webhooks = !rows_of(&mut change, &actor.tenant.id).await?.is_empty();
    change.record(row.event(Action::WebhookDeleted))?;
    change.commit().await
}

/// Deletes one of a tenant's webhooks, or all. Their jobs go first, in the order in which the worker locks.
pub(super) async fn erase(conn: &mut Conn, tenant: &TenantId, only: Option<WebhookId>) -> Result<()> {
    let chosen =
        |start| sql(start).push(" FROM webhooks WHERE tenant_id = $1").bind(tenant).push_if(" AND id = ", only);
    let jobs =
        "DELETE FROM outbox WHERE delivery_id IN (SELECT id FROM webhook_deliveries WHERE webhook_id IN (SELECT id";
    chosen(jobs).push("))").run(conn).await?;
    chosen("DELETE").run(conn).await.map(drop)
}

pub(super) async fn hosts_of(conn: &mut Conn, tenant: &TenantId, maker: MemberId) -> Result<Vec<String>> {
    Ok(rows_of(conn, tenant).await?.iter().filter(|row| row.maker.member_id == maker).map(WebhookRow::host).collect())
}
