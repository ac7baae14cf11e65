use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{
    Answer, Created, Message, Routes, answer, created,
    extract::{Id, Json, Query},
    say,
};
use crate::{
    model::{AssignmentId, MemberId, assignment::RoleAssignment},
    service::{
        Actor, App,
        members::{
            access::{self, HeldRole},
            assigning::{self, AssignmentFilter, NewAssignment},
        },
        runtime::listing::{Listed, Listing},
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_role_assignments, create_role_assignment))
        .routes(routes!(get_role_assignment, end_role_assignment))
        .routes(routes!(get_access))
}

#[derive(Serialize, ToSchema)]
struct RoleAssignments {
    role_assignments: Vec<RoleAssignment>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct OneRoleAssignment {
    role_assignment: RoleAssignment,
}

#[derive(Serialize, ToSchema)]
struct MemberAccess {
    access: Vec<HeldRole>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AccessPage {
    /// The `next_cursor` of the previous page.
    cursor: Option<String>,
    #[param(minimum = 1, maximum = 200)]
    per_page: Option<u32>,
}

/// List role assignments
///
/// Needs `team.view`, but for your own, and for those on a resource where you hold `team.assign_role`.
#[utoipa::path(get, path = "/team/role-assignments", params(AssignmentFilter), responses((status = 200, description = "Oldest first", body = RoleAssignments)))]
async fn list_role_assignments(
    State(app): State<App>,
    actor: Actor,
    Query(filter): Query<AssignmentFilter>,
) -> Answer<RoleAssignments> {
    let Listed { items, next_cursor } = assigning::list(&app, &actor, &filter).await?;
    answer(RoleAssignments { role_assignments: items, next_cursor })
}

/// Assign a role
///
/// Needs `team.assign_role` and the role's permissions, on the resource or everywhere. It replaces the same assignment
/// with an earlier `until`.
#[utoipa::path(post, path = "/team/role-assignments", responses((status = 201, description = "Assigned", body = OneRoleAssignment)))]
async fn create_role_assignment(
    State(app): State<App>,
    actor: Actor,
    Json(form): Json<NewAssignment>,
) -> Created<OneRoleAssignment> {
    created(OneRoleAssignment { role_assignment: assigning::assign(&app, &actor, &[form]).await?.remove(0).0 })
}

/// Get a role assignment
///
/// Needs `team.view`, but for your own, and for one on a resource where you hold `team.assign_role`.
#[utoipa::path(get, path = "/team/role-assignments/{id}", responses((status = 200, description = "The assignment", body = OneRoleAssignment)))]
async fn get_role_assignment(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<AssignmentId>,
) -> Answer<OneRoleAssignment> {
    answer(OneRoleAssignment { role_assignment: assigning::get(&app, &actor, id).await? })
}

/// End a role assignment
///
/// Needs `team.assign_role` and the role's permissions, on the resource or everywhere.
#[utoipa::path(delete, path = "/team/role-assignments/{id}", responses((status = 200, description = "Ended", body = Message)))]
async fn end_role_assignment(State(app): State<App>, actor: Actor, Id(id): Id<AssignmentId>) -> Answer<Message> {
    assigning::end(&app, &actor, &[id]).await?;
    say("Role assignment ended successfully")
}

/// Explain a member's access
///
/// Needs `team.view`, but for your own. Gives their role, and then their assignments and their groups'.
#[utoipa::path(get, path = "/team/members/{id}/access", params(AccessPage), responses((status = 200, description = "Each role that they hold", body = MemberAccess)))]
async fn get_access(
    State(app): State<App>,
    actor: Actor,
    Id(id): Id<MemberId>,
    Query(AccessPage { cursor, per_page }): Query<AccessPage>,
) -> Answer<MemberAccess> {
    let Listed { items, next_cursor } = access::of(&app, &actor, id, &Listing { q: None, cursor, per_page }).await?;
    answer(MemberAccess { access: items, next_cursor })
}
