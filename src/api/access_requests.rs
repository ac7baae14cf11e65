use std::sync::Arc;

use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{
    Answer, Created, Message, Routes, answer, created,
    extract::{Id, Json, OptionalJson, Query},
    say,
};
use crate::{
    model::{AccessRequestId, Role, access_request::AccessRequest},
    service::{
        Actor, App,
        access_requests::{
            ask::{self, NewRequest},
            decide::{self, RequestApproval, RequestDenial},
            list::{self, RequestFilter, RequestList},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_access_requests, request_access))
        .routes(routes!(list_requestable_roles))
        .routes(routes!(get_access_request, withdraw_access_request))
        .routes(routes!(approve_access_request))
        .routes(routes!(deny_access_request))
}

#[derive(Serialize, ToSchema)]
struct OneRequest {
    request: AccessRequest,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// Repeatable. Only the roles that hold all of these.
    #[serde(default)]
    #[param(required = false, example = json!(["orders.refund"]))]
    permission: Vec<String>,
    /// Those that would add to what you hold on it.
    #[serde(default)]
    #[param(required = false, value_type = Option<String>)]
    resource: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct RequestableRoles {
    /// Smallest first.
    roles: Vec<Arc<Role>>,
}

/// List access requests
///
/// Gives your own, and those that you could decide.
#[utoipa::path(get, path = "/access-requests", params(RequestFilter), responses((status = 200, description = "The requests", body = RequestList)))]
async fn list_access_requests(
    State(app): State<App>,
    actor: Actor,
    Query(filter): Query<RequestFilter>,
) -> Answer<RequestList> {
    answer(list::list(&app, &actor, &filter).await?)
}

/// Request a role
///
/// For any member but the Owner, and not with an API key. One can be open at a time, for seven days.
#[utoipa::path(post, path = "/access-requests", responses((status = 201, description = "Requested", body = OneRequest)))]
async fn request_access(State(app): State<App>, actor: Actor, Json(form): Json<NewRequest>) -> Created<OneRequest> {
    created(OneRequest { request: ask::ask(&app, &actor, &form).await? })
}

/// List the roles to request
///
/// Gives those that would add to what you hold, without their permissions.
#[utoipa::path(get, path = "/access-requests/roles", params(Wanted), responses((status = 200, description = "The roles", body = RequestableRoles)))]
async fn list_requestable_roles(
    State(app): State<App>,
    actor: Actor,
    Query(wanted): Query<Wanted>,
) -> Answer<RequestableRoles> {
    let resource = super::extract::resource(&app, &wanted.resource)?;
    answer(RequestableRoles { roles: ask::choices(&app, &actor, &wanted.permission, resource.as_ref()).await? })
}

/// Get an access request
///
/// Your own, or one that you could decide.
#[utoipa::path(get, path = "/access-requests/{id}", responses((status = 200, description = "The request", body = OneRequest)))]
async fn get_access_request(State(app): State<App>, actor: Actor, Id(id): Id<AccessRequestId>) -> Answer<OneRequest> {
    answer(OneRequest { request: list::get(&app, &actor, id).await? })
}

/// Withdraw your request
///
/// Your own, and not with an API key.
#[utoipa::path(delete, path = "/access-requests/{id}", responses((status = 200, description = "Withdrawn", body = Message)))]
async fn withdraw_access_request(State(app): State<App>, actor: Actor, Id(id): Id<AccessRequestId>) -> Answer<Message> {
    ask::withdraw(&app, &actor, id).await?;
    say("Request withdrawn successfully")
}

/// Approve a request
///
/// Needs what granting it by hand does: `team.assign_role` for a member, or `team.invite` for someone who asks to join.
#[utoipa::path(post, path = "/access-requests/{id}/approve", request_body = Option<RequestApproval>, responses((status = 200, description = "Approved", body = OneRequest)))]
async fn approve_access_request(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<AccessRequestId>,
    OptionalJson(approval): OptionalJson<RequestApproval>,
) -> Answer<OneRequest> {
    answer(OneRequest { request: decide::approve(&app, &actor, id, &approval).await? })
}

/// Deny a request
///
/// Needs `team.assign_role` for a member, or `team.invite` for someone who asks to join.
#[utoipa::path(post, path = "/access-requests/{id}/deny", request_body = Option<RequestDenial>, responses((status = 200, description = "Denied", body = OneRequest)))]
async fn deny_access_request(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<AccessRequestId>,
    OptionalJson(denial): OptionalJson<RequestDenial>,
) -> Answer<OneRequest> {
    answer(OneRequest { request: decide::deny(&app, &actor, id, &denial).await? })
}
