//! Custom roles.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::book_within;
use crate::{
    db::{Conn, from_row, sql},
    model::{
        Error, Fields, MemberId, Permission, Result, Role, RoleBook, RoleId, TenantId, Timestamp,
        activity::Action,
        error::ForField,
        rules::{Act, Verb},
        text,
    },
    service::{
        Actor, App, access_requests, api_keys,
        change::{Change, Event, Holder},
        invitations, join_links, members,
    },
};

const MOST_ROLES: usize = 100;

#[derive(Deserialize, ToSchema)]
pub struct NewRole {
    #[schema(min_length = 1, max_length = 100, examples("Support lead"))]
    pub name: String,
    #[schema(max_length = 500, examples("Answers customers and issues refunds"))]
    pub description: Option<String>,
    #[schema(examples("dashboard.view", "orders.refund"))]
    pub permissions: Vec<String>,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct RoleUpdate {
    #[schema(max_length = 100, examples("Support lead"))]
    pub name: Option<String>,
    #[schema(max_length = 500)]
    pub description: Option<String>,
    /// The whole new list.
    #[schema(examples("dashboard.view"))]
    pub permissions: Option<Vec<String>>,
}

/// What holds a role, or will return to it.
#[derive(Serialize)]
pub struct Uses {
    pub members: i64,
    pub invitations: i64,
    pub api_keys: i64,
    pub join_links: i64,
}
from_row!(Uses { members, invitations, api_keys, join_links });

impl Uses {
    pub fn any(&self) -> bool {
        self.members + self.invitations + self.api_keys + self.join_links > 0
    }

    pub fn in_words(&self) -> String {
        let counts = [
            (self.members, "member"),
            (self.invitations, "invitation"),
            (self.api_keys, "API key"),
            (self.join_links, "join link"),
        ];
        let parts: Vec<_> = counts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, noun)| text::counted(count, noun))
            .collect();
        text::listed(&parts, parts.len())
    }
}

fn check(
    app: &App,
    book: &RoleBook,
    id: RoleId,
    name: &str,
    description: &str,
    permissions: &[String],
) -> Result<Role> {
    let mut fields = Fields::default();
    let name = text::name(name).and_then(|name| match book.named(&name) {
        Some(other) if other.id != id => {
            Err(format!("There is already a role named {}.", text::isolated(&other.title())))
        }
        // An import reads a number as an id.
        _ if name.parse::<i64>().is_ok() => Err("A role's name cannot be a number.".into()),
        _ => Ok(name),
    });
    let name = fields.check("name", name);
    let description = fields.check("description", text::line(description, text::MAX_NOTE));
    let permissions = fields.check("permissions", app.catalogue.requested_set(permissions));
    let ((name, description), permissions) = fields.finish(name.zip(description).zip(permissions))?;
    Ok(Role { id, name, description, permissions })
}

async fn remember(change: &mut Change<'_>, id: RoleId) -> Result<()> {
    sql("INSERT INTO role_states (tenant_id, role_id, name, permissions, since) SELECT tenant_id, id, name, permissions,
             $2 FROM roles WHERE id = $1")
        .bind(id)
        .bind(change.now)
        .run(change)
        .await
        .map(drop)
}

pub async fn create(app: &App, actor: &Actor, form: &NewRole) -> Result<Role> {
    let (mut change, actor) = Change::needing(app, actor, Permission::RolesManage).await?;
    let book = book_within(&mut change).await?;
    let mut role =
        check(app, &book, RoleId(0), &form.name, form.description.as_deref().unwrap_or_default(), &form.permissions)?;
    actor.check(Act::Define(role.permissions))?;
    if book.0.iter().filter(|role| !role.id.is_system()).count() >= MOST_ROLES {
        return Err(Error::conflict(
            "too_many_roles",
            format!("An organization has at most {MOST_ROLES} custom roles. Delete one first."),
        ));
    }
    let names = app.catalogue.names(role.permissions);
    let insert =
        sql("INSERT INTO roles (tenant_id, name, description, permissions) VALUES ($1, $2, $3, $4) RETURNING id");
    role.id = insert
        .bind(&actor.tenant.id)
        .bind(&role.name)
        .bind(&role.description)
        .bind(names.join(" "))
        .one(&mut change)
        .await?;
    sql("UPDATE tenants SET has_custom_roles = TRUE WHERE id = $1").bind(&actor.tenant.id).run(&mut change).await?;
    remember(&mut change, role.id).await?;
    change.record(Event::new(Action::RoleCreated).role(role.id).with("name", &role.name).with("added", names))?;
    change.commit().await?;
    Ok(role)
}

async fn begin<'a>(app: &'a App, actor: &Actor, id: RoleId) -> Result<(Change<'a>, Actor, RoleBook, Arc<Role>)> {
    let (mut change, actor) = Change::needing(app, actor, Permission::RolesManage).await?;
    let book = book_within(&mut change).await?;
    let role = book.get(id).cloned().ok_or_else(|| Error::not_found("role"))?;
    actor.check(Act::Edit(&role))?;
    Ok((change, actor, book, role))
}

pub async fn update(app: &App, actor: &Actor, id: RoleId, update: &RoleUpdate) -> Result<Role> {
    let (mut change, actor, book, old) = begin(app, actor, id).await?;
    let catalogue = &app.catalogue;
    let permissions = update.permissions.clone().unwrap_or_else(|| catalogue.names(old.permissions));
    let role = check(
        app,
        &book,
        id,
        update.name.as_ref().unwrap_or(&old.name),
        update.description.as_ref().unwrap_or(&old.description),
        &permissions,
    )?;
    actor.check(Act::Define(role.permissions))?;
    if (&role.name, &role.description, role.permissions) == (&old.name, &old.description, old.permissions) {
        return Ok(role);
    }

    // Grants that the catalogue has lost stay stored, for the day they return.
    let stored: String = sql("SELECT permissions FROM roles WHERE id = $1").bind(id).one(&mut change).await?;
    let mut names = catalogue.names(role.permissions);
    names.extend(stored.split_whitespace().filter(|name| catalogue.position(name).is_none()).map(str::to_owned));
    sql("UPDATE roles SET name = $2, description = $3, permissions = $4 WHERE id = $1")
        .bind(id)
        .bind(&role.name)
        .bind(&role.description)
        .bind(names.join(" "))
        .run(&mut change)
        .await?;
    remember(&mut change, id).await?;

    let (added, removed) = (role.permissions - old.permissions, old.permissions - role.permissions);
    let mut holders =
        if role.permissions == old.permissions { Vec::new() } else { touch_holders(&mut change, id).await? };
    holders.retain(|_| !added.is_empty());
    let event = Event::new(Action::RoleUpdated)
        .role(id)
        .granting(holders)
        .with("name", &role.name)
        .with("added", catalogue.names(added))
        .with("removed", catalogue.names(removed));
    let description =
        (role.description != old.description).then(|| json!({"from": old.description, "to": role.description}));
    change.record(
        event.with("previous_name", (role.name != old.name).then_some(&old.name)).with("description", description),
    )?;
    change.commit().await?;
    Ok(role)
}

/// Gives all that holds a role whose permissions change, and has a review look at its members again.
async fn touch_holders(change: &mut Change<'_>, id: RoleId) -> Result<Vec<Holder>> {
    let tenant = change.tenant.id.clone();
    let holding = |query| sql(query).bind(&tenant).bind(id);
    let members: Vec<MemberId> =
        holding("SELECT id FROM members WHERE tenant_id = $1 AND $2 IN (role_id, fallback_role_id)")
            .all(change)
            .await?;
    let makers: Vec<MemberId> = holding(
        "SELECT DISTINCT m.id FROM api_keys k JOIN members m ON m.id = k.member_id
         WHERE m.tenant_id = $1 AND k.role_id = $2",
    )
    .all(change)
    .await?;
    let invitations = holding("SELECT id FROM invitations WHERE tenant_id = $1 AND state = 'open' AND role_id = $2")
        .all(change)
        .await?;
    members::note_change(change, &[&members[..], &makers].concat()).await?;
    let people = members.into_iter().map(Holder::Member).chain(makers.into_iter().map(Holder::Credential));
    Ok(people.chain(invitations.into_iter().map(Holder::Invitation)).collect())
}

async fn count_uses(conn: &mut Conn, tenant: &TenantId, id: RoleId, now: Timestamp) -> Result<Uses> {
    let query = sql("SELECT (SELECT COUNT(*) FROM members WHERE tenant_id = $1 AND $2 IN (role_id, fallback_role_id)),
                         (SELECT COUNT(*) FROM invitations WHERE tenant_id = $1 AND state = 'open' AND role_id = $2),
                         (SELECT COUNT(*) FROM api_keys k JOIN members m ON m.id = k.member_id
                         WHERE m.tenant_id = $1 AND k.role_id = $2), (SELECT COUNT(*) FROM join_links
                         WHERE tenant_id = $1 AND role_id = $2");
    join_links::still_open(query.bind(tenant).bind(id), now).push(")").one(conn).await
}

pub async fn uses(app: &App, actor: &Actor, id: RoleId) -> Result<Uses> {
    actor.require(Permission::RolesManage)?;
    count_uses(&mut app.db.reader(), &actor.tenant.id, id, app.now()).await
}

pub async fn delete(app: &App, actor: &Actor, id: RoleId, replacement_id: Option<RoleId>) -> Result<()> {
    const FIELD: &str = "replacement_role_id";
    let (mut change, actor, book, role) = begin(app, actor, id).await?;
    let is_named = sql("SELECT EXISTS (SELECT 1 FROM sso_connections WHERE tenant_id = $1 AND default_role_id = $2)
                        OR EXISTS (SELECT 1 FROM team_groups WHERE tenant_id = $1 AND rule_role_id = $2)");
    if is_named.bind(&actor.tenant.id).bind(id).one(&mut change).await? {
        let message =
            "Single sign-on or a directory rule gives this role. The Owner has to choose another there first.";
        return Err(Error::conflict("role_in_use", message));
    }
    if replacement_id == Some(id) {
        return Err(Error::invalid(FIELD, "A role cannot replace itself. Choose another."));
    }
    let replacement = replacement_id.map(|id| book.to_assign(id)).transpose().for_field(FIELD)?;
    let now = change.now;
    let uses = count_uses(&mut change, &actor.tenant.id, id, now).await?;
    let replacement = replacement.filter(|_| uses.any());
    match &replacement {
        Some(replacement) => replace(&mut change, &actor, &role, replacement, &uses).await?,
        None if uses.any() => {
            return Err(Error::conflict(
                "role_in_use",
                format!(
                    "This role is in use by {}. Name the role that takes its place in the query, as {FIELD}.",
                    uses.in_words()
                ),
            ));
        }
        None => {}
    }
    access_requests::cancel_for_role(&mut change, id).await?;
    sql("DELETE FROM roles WHERE id = $1").bind(id).run(&mut change).await?;
    let event = Event::new(Action::RoleDeleted)
        .role(id)
        .with("name", &role.name)
        .with("removed", app.catalogue.names(role.permissions));
    change.record(event.with("replacement", replacement.map(|role| role.name.clone())))?;
    change.commit().await
}

/// Moving members, invitations, links and keys to another role takes the permission that doing so by hand would.
async fn replace(
    change: &mut Change<'_>,
    actor: &Actor,
    role: &Role,
    replacement: &Arc<Role>,
    uses: &Uses,
) -> Result<()> {
    for (count, permission) in [
        (uses.members, Permission::TeamAssignRole),
        (uses.invitations + uses.join_links, Permission::TeamInvite),
        (uses.api_keys, Permission::ApiKeysManage),
    ] {
        if count > 0 {
            actor.check(Act::Grant(permission, replacement))?;
        }
    }
    let holders = members::load_within(change, |query| {
        query.push(" AND $2 IN (m.role_id, m.fallback_role_id) ORDER BY m.id").bind(role.id)
    })
    .await?;
    for mut member in holders {
        actor.check(Act::On(Verb::ChangeRole, &member))?;
        let from = member.role.name.clone();
        for held in std::iter::once(&mut member.role).chain(&mut member.fallback_role).filter(|held| held.id == role.id)
        {
            *held = replacement.clone();
        }
        if member.fallback_role.take_if(|fallback| fallback.id == member.role.id).is_some() {
            member.role_until = None;
        }
        members::save(change, &mut member, change.now).await?;
        let event = Event::new(Action::RoleAssigned)
            .about(&member)
            .granting([Holder::Member(member.id)])
            .with("from", from)
            .with("to", &member.role.name)
            .with("reason", "role_deleted");
        change.record(
            event.with("until", member.role_until).with("then", member.fallback_role.as_ref().map(|role| &role.name)),
        )?;
    }
    invitations::replace_role(change, role, replacement).await?;
    join_links::manage::replace_role(change, role, replacement).await?;
    api_keys::replace_role(change, role, replacement).await
}
