//! What a member's browser is told of roles and groups.

use futures_util::future::BoxFuture;

use super::counts;
use crate::{
    model::{Permission, Result, RoleId, Viewer},
    service::{Actor, App, groups, resources, roles},
};

/// What the actor's browser may know of roles. `shown` are those on the rows that it gets.
pub fn of<'a>(app: &'a App, actor: &'a Actor, mut shown: Vec<RoleId>) -> BoxFuture<'a, Result<Viewer>> {
    Box::pin(async move {
        if actor.has_custom_roles && actor.holds(Permission::TeamView) && !actor.holds(Permission::RolesView) {
            shown.extend(counts::by_role(app, actor).await?.into_keys());
        }
        let viewer = Viewer::new(actor.authority.clone(), roles::choices(app, actor).await?, &shown, &app.catalogue);
        Ok(Viewer {
            groups: groups::choices(app, actor).await?,
            resource_types: resources::types_in_use(app, actor).await?,
            has_verified_address: actor.user.email_verified,
            ..viewer
        })
    })
}
