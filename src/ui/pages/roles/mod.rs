mod deletion;
pub mod editor;
pub mod list;

use crate::{model::Permission, service::Actor};

/// Where to go once a role is made or deleted. Managing roles does not include seeing them.
pub fn way_back(actor: &Actor) -> String {
    format!("/t/{}{}", actor.tenant.id, if actor.holds(Permission::RolesView) { "/roles" } else { "" })
}
