//! The product's resources, in its own words, and the roles that are assigned to members and groups.

pub mod list;
pub mod resource;

use super::prelude::*;
use crate::{
    model::resource::ResourceType,
    ui::islands::assignments::{
        Assignments,
        holdings::{Holdings, Subject},
    },
};

fn kind_in_path(inside: &Inside) -> Result<&ResourceType> {
    inside.app().catalogue.resource_type(inside.place.segment(4)).map_err(|_| Error::not_found("page"))
}

/// The panel on a member's or a group's page. It takes no room where neither the product nor the organization uses it.
pub async fn assigned_to(inside: &Inside, subject: Subject) -> Result<Option<AnyView>> {
    let (app, actor) = (inside.app(), &inside.actor);
    if !actor.authority.has_assignments && !app.catalogue.invites_assignments() {
        return Ok(None);
    }
    let holdings = Holdings::load(app, actor, &inside.place, subject).await?;
    let is_of_use = !holdings.lines.is_empty() || holdings.viewer.is_some();
    Ok(is_of_use.then(|| view! { <Assignments holdings /> }.into_any()))
}
