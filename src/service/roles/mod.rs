//! Reading roles.

pub(super) mod assignments;
pub(super) mod catalogue;
pub mod ceiling;
pub mod edit;

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{
    db::{Conn, sql},
    model::{
        Error, Permission, Result, Role, RoleBook, RoleId, TenantId,
        error::ForField,
        role::{StoredRole, gone},
    },
    service::{Actor, App, runtime::change::Change},
};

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
