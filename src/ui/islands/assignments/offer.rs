//! The fields with which an invitation or a join link also assigns a role.

use super::finder::{Finder, Sought};
use crate::ui::prelude::*;
#[cfg(feature = "ssr")]
use crate::{
    model::{RoleId, assignment::NewOffer},
    service::{Actor, App},
};

/// Nothing, in an organization without resources.
pub fn offer_fields(viewer: &Viewer) -> Option<AnyView> {
    if viewer.resource_types.is_empty()
        || !viewer.holds(Permission::TeamAssignRole) && !viewer.authority.has_assignments
    {
        return None;
    }
    let choices =
        [(String::new(), "None".to_owned())].into_iter().chain(role_choices(viewer.roles.assignable())).collect();
    let (sought, hint) = (Sought::resources(viewer), "It applies only where you choose, besides the role above.");
    let fields = view! {
        <div class="offer-fields"><SelectField name="assigned_role_id" label="Additional role" choices hint /><Finder sought /></div>
    };
    Some(fields.into_any())
}

#[cfg(feature = "ssr")]
pub async fn read_offers(
    app: &App,
    actor: &Actor,
    role: Option<RoleId>,
    ticked: Vec<String>,
    words: Option<String>,
) -> Result<Vec<NewOffer>> {
    // Without a role, the places are hidden.
    let Some(role_id) = role else { return Ok(Vec::new()) };
    let places = super::finder::chosen_resources(app, actor, ticked, words.as_deref()).await?;
    Ok(places.into_iter().map(|resource| NewOffer { role_id, resource }).collect())
}
