//! The table's rows for resources and role assignments.

use serde_json::json;

use super::endpoint::{
    Endpoint,
    Needs::{self, Membership, Permissions},
    form, page, route,
};
use crate::support::stores::BERLIN;

const VIEW: Needs = Permissions(&["team.view"]);
const MANAGE: Needs = Permissions(&["settings.manage"]);
const ASSIGN: Needs = Permissions(&["team.assign_role"]);

fn in_berlin(endpoint: Endpoint) -> Endpoint {
    endpoint.word("type", "store").word("id", "berlin")
}

pub fn routes() -> Vec<Endpoint> {
    vec![
        route("GET /resources/{type}", Membership).word("type", "store").query("q", "berlin"),
        in_berlin(route("GET /resources/{type}/{id}", Membership)).given("$store"),
        route("GET /team/me/resources", Membership).query("type", "store").query("permission", "orders.view"),
        route("GET /team/me", Membership).query("resource", BERLIN).given("$store"),
        route("GET /team/role-assignments", VIEW).given("$assignment"),
        route("GET /team/role-assignments/{id}", VIEW).id("$assignment_everywhere"),
        route("GET /team/members/{id}/access", VIEW).id("$member"),
        route("DELETE /team/role-assignments/{id}", ASSIGN).id("$assignment").logs(&["role_assignment_ended"]),
        route("POST /team/role-assignments", ASSIGN)
            .given("$store")
            .body(json!({"member_id": "$member", "role_id": "$role", "resource": BERLIN, "until": "2040-01-01T00:00:00Z"}))
            .creates()
            .logs(&["role_assignment_created"]),
        route("POST /team/role-assignments", ASSIGN)
            .body(json!({"group_id": "$filled_group", "role_id": "$role"}))
            .creates()
            .logs(&["role_assignment_created"]),
        in_berlin(route("PUT /resources/{type}/{id}", MANAGE)).body(json!({"name": "Berlin"})).creates().logs(&["resource_created"]),
        in_berlin(route("PUT /resources/{type}/{id}", MANAGE)).given("$store").body(json!({"name": "Mitte"})).logs(&["resource_renamed"]),
        in_berlin(route("DELETE /resources/{type}/{id}", Permissions(&["settings.manage", "team.assign_role"])))
            .given("$assignment")
            .logs(&["resource_deleted"]),
    ]
}

pub fn forms_and_pages() -> Vec<Endpoint> {
    vec![
        page("GET /t/{tenant}/resources/{type}", Membership).word("type", "store").query("q", "berlin"),
        in_berlin(page("GET /t/{tenant}/resources/{type}/{id}", Membership)).given("$assignment"),
        form("load-choices", Membership),
        form("load-assignments", VIEW).body(json!({"subject": "$assignee"})),
        form("assign-role", ASSIGN)
            .given("$store")
            .body(json!({"assignees": ["$assignee"], "resources": [BERLIN], "role_id": "$role"}))
            .logs(&["role_assignment_created"]),
        form("remove-assignments", ASSIGN).body(json!({"ids": ["$assignment"]})).logs(&["role_assignment_ended"]),
        form("create-resource", MANAGE)
            .body(json!({"kind": "store", "id": "lyon", "name": "Lyon"}))
            .logs(&["resource_created"]),
        form("rename-resource", MANAGE)
            .given("$store")
            .body(json!({"resource": BERLIN, "name": "Mitte"}))
            .logs(&["resource_renamed"]),
        form("delete-resource", MANAGE).given("$store").body(json!({"resource": BERLIN})).logs(&["resource_deleted"]),
    ]
}
