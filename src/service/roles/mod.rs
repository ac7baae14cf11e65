//! Reading roles.

pub(super) mod catalogue;
pub mod edit;

use std::{collections::HashMap, sync::Arc};

use futures_util::future::BoxFuture;

use super::{Actor, App, change::Change, groups};
use crate::{
    db::{Conn, from_row, sql},
    model::{Catalogue, Error, Permission, Result, Role, RoleBook, RoleId, TenantId, Viewpoint, error::ForField},
};

/// A role's id, and its row unless it is a system role.
pub(super) struct StoredRole {
    pub id: RoleId,
    name: Option<String>,
    description: Option<String>,
    permissions: Option<String>,
}
from_row!(StoredRole { id, name, description, permissions });

impl StoredRole {
    pub fn resolve(&self, catalogue: &Catalogue) -> Result<Arc<Role>> {
        match (&self.name, &self.description, &self.permissions) {
            (Some(name), Some(description), Some(permissions)) => Ok(Arc::new(Role {
                id: self.id,
                name: name.clone(),
                description: description.clone(),
                permissions: catalogue.stored_set(permissions),
            })),
            _ => catalogue.system_role(self.id).cloned().ok_or_else(gone),
        }
    }
}

/// A read outside a transaction can meet a role that was deleted between two of its queries.
fn gone() -> Error {
    Error::conflict("role_deleted", "A role was deleted just now. Try again.")
}

pub(super) fn system(app: &App, id: RoleId) -> Result<Arc<Role>> {
    app.catalogue.system_role(id).cloned().ok_or_else(gone)
}

/// The role that a stored row refers to.
pub(super) fn stored(book: &RoleBook, id: RoleId) -> Result<Arc<Role>> {
    book.get(id).cloned().ok_or_else(gone)
}

pub(super) async fn book(app: &App, conn: &mut Conn, tenant: &TenantId) -> Result<RoleBook> {
    book_if(true, app, conn, tenant).await
}

/// Spares the query where only system roles are wanted.
pub(super) fn book_if<'a>(
    with_custom: bool,
    app: &'a App,
    conn: &'a mut Conn,
    tenant: &'a TenantId,
) -> BoxFuture<'a, Result<RoleBook>> {
    Box::pin(async move {
        let mut roles = app.catalogue.system_roles.clone();
        if with_custom {
            let query = sql("SELECT id, name, description, permissions FROM roles WHERE tenant_id = $1 ORDER BY id")
                .bind(tenant);
            for row in query.all::<StoredRole>(conn).await? {
                roles.push(row.resolve(&app.catalogue)?);
            }
        }
        Ok(RoleBook(roles))
    })
}

pub(super) async fn book_within(change: &mut Change<'_>) -> Result<RoleBook> {
    let (app, tenant) = (change.app, change.tenant.id.clone());
    book(app, change, &tenant).await
}

/// The role that a request names in `field`.
pub(super) async fn to_assign(change: &mut Change<'_>, id: RoleId, field: &str) -> Result<Arc<Role>> {
    let (app, tenant) = (change.app, change.tenant.id.clone());
    book_if(!id.is_system(), app, change, &tenant).await?.to_assign(id).for_field(field)
}

pub async fn list(app: &App, actor: &Actor) -> Result<RoleBook> {
    actor.require(Permission::RolesView)?;
    book(app, &mut app.db.reader(), &actor.tenant.id).await
}

pub async fn get(app: &App, actor: &Actor, id: RoleId) -> Result<Arc<Role>> {
    list(app, actor).await?.get(id).cloned().ok_or_else(|| Error::not_found("role"))
}

/// For a page's pickers and filters. Whoever sees members or hands out roles needs their names.
pub async fn choices(app: &App, actor: &Actor) -> Result<RoleBook> {
    book_if(actor.has_custom_roles, app, &mut app.db.reader(), &actor.tenant.id).await
}

/// What the actor's browser may know of roles. `shown` are those on the rows that it gets.
pub fn viewpoint<'a>(app: &'a App, actor: &'a Actor, mut shown: Vec<RoleId>) -> BoxFuture<'a, Result<Viewpoint>> {
    Box::pin(async move {
        if actor.has_custom_roles && actor.holds(Permission::TeamView) && !actor.holds(Permission::RolesView) {
            shown.extend(member_counts(app, actor).await?.into_keys());
        }
        let viewpoint = Viewpoint::new(actor.authority.clone(), choices(app, actor).await?, &shown, &app.catalogue);
        Ok(Viewpoint {
            groups: groups::choices(app, actor).await?,
            has_verified_address: actor.user.email_verified,
            ..viewpoint
        })
    })
}

pub async fn member_counts(app: &App, actor: &Actor) -> Result<HashMap<RoleId, i64>> {
    actor.require(Permission::TeamView)?;
    let census = super::census::of(&mut app.db.reader(), &actor.tenant.id).await?;
    Ok(census.roles.into_iter().map(|(role, tally)| (role, tally.with(None))).collect())
}
