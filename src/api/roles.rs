use axum::{
    extract::State,
    http::{HeaderMap, StatusCode},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{
    Answer, Message, Routes, answer,
    conditional::{IfMatch, Tagged, tagged},
    extract::{Id, Json, Query},
    say,
};
use crate::{
    model::{Result, Role, RoleId, catalogue::PermissionGroup},
    service::{
        Actor, App, retirement,
        roles::{
            self,
            edit::{self, NewRole, RoleUpdate},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_roles, create_role)).routes(routes!(get_role, update_role, delete_role))
}

#[derive(Serialize, ToSchema)]
struct RoleSummary {
    id: RoleId,
    #[schema(examples("manager"))]
    name: String,
    /// What pages call one of the product's own roles.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false, examples("Store manager"))]
    title: Option<String>,
    #[schema(examples("Manage operations and team oversight"))]
    description: String,
    is_system: bool,
    #[schema(examples(39))]
    permissions_count: u32,
}

fn summary(role: &Role) -> RoleSummary {
    RoleSummary {
        id: role.id,
        name: role.name.clone(),
        title: role.title.clone(),
        description: role.description.clone(),
        is_system: role.id.is_system(),
        permissions_count: role.permissions.len(),
    }
}

#[derive(Serialize, ToSchema)]
struct Roles {
    roles: Vec<RoleSummary>,
}

#[derive(Serialize, ToSchema)]
struct RoleDetails {
    role: RoleSummary,
    /// Only what the role holds.
    permission_groups: Vec<PermissionGroup>,
}

fn editable(app: &App, role: &Role) -> impl Serialize + use<> {
    (role.name.clone(), role.description.clone(), app.catalogue.names(role.permissions))
}

fn details(app: &App, role: &Role) -> Tagged<RoleDetails> {
    let permission_groups = app.catalogue.groups_within(role.permissions);
    tagged(&editable(app, role), RoleDetails { role: summary(role), permission_groups })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Replacement {
    /// The role that members, invitations and API keys get instead. Needed if the role is in use.
    #[param(value_type = Option<i64>, example = 5)]
    replacement_role_id: Option<RoleId>,
}

/// List roles
///
/// Needs `roles.view`. The Owner role is left out.
#[utoipa::path(get, path = "/team/roles", responses((status = 200, description = "The roles that can be assigned", body = Roles)))]
async fn list_roles(State(app): State<App>, actor: Actor) -> Answer<Roles> {
    answer(Roles { roles: roles::list(&app, &actor).await?.assignable().map(|role| summary(role)).collect() })
}

/// Get a role
///
/// Needs `roles.view`.
#[utoipa::path(get, path = "/team/roles/{id}", responses((status = 200, description = "The role and its permissions", body = RoleDetails, headers(("ETag" = String)))))]
async fn get_role(State(app): State<App>, actor: Actor, Id(id): Id<RoleId>) -> Tagged<RoleDetails> {
    details(&app, &*roles::get(&app, &actor, id).await?)
}

/// Create a role
///
/// Needs `roles.manage`, and every permission that the role is to hold.
#[utoipa::path(post, path = "/team/roles", responses((status = 201, description = "Created", body = RoleDetails, headers(("ETag" = String)))))]
async fn create_role(
    State(app): State<App>,
    actor: Actor,
    Json(form): Json<NewRole>,
) -> Result<(StatusCode, HeaderMap, axum::Json<RoleDetails>)> {
    let (headers, body) = details(&app, &edit::create(&app, &actor, &form).await?)?;
    Ok((StatusCode::CREATED, headers, body))
}

/// Edit a role
///
/// Needs `roles.manage`. Not for a system role or one that you hold. It applies from the next request.
#[utoipa::path(patch, path = "/team/roles/{id}", params(IfMatch), responses((status = 200, description = "Changed", body = RoleDetails, headers(("ETag" = String)))))]
async fn update_role(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<RoleId>,
    if_match: IfMatch,
    Json(update): Json<RoleUpdate>,
) -> Tagged<RoleDetails> {
    let edit = |current: &Role| if_match.check(&editable(&app, current)).map(|()| update);
    details(&app, &edit::update(&app, &actor, id, edit).await?)
}

/// Delete a role
///
/// Needs `roles.manage`. A role in use answers 409 `role_in_use` unless a replacement is named.
#[utoipa::path(delete, path = "/team/roles/{id}", params(Replacement, IfMatch), responses((status = 200, description = "Deleted", body = Message)))]
async fn delete_role(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<RoleId>,
    Query(query): Query<Replacement>,
    if_match: IfMatch,
) -> Answer<Message> {
    let check = |current: &Role| if_match.check(&editable(&app, current));
    retirement::role::delete(&app, &actor, id, query.replacement_role_id, check).await?;
    say("Role deleted successfully")
}
