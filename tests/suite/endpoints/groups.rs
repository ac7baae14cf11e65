//! The table's rows for groups.

use serde_json::json;

use super::endpoint::{
    Endpoint,
    Needs::{self, Permissions},
    form, page, route,
};

const VIEW: Needs = Permissions(&["team.view"]);
const MANAGE: Needs = Permissions(&["roles.manage"]);
const ASSIGN: Needs = Permissions(&["team.assign_role"]);
const SUSPEND_ALL: Needs = Permissions(&["team.suspend", "team.view"]);

pub fn routes() -> Vec<Endpoint> {
    vec![
        route("GET /team/groups", VIEW),
        route("GET /team/groups/{id}", VIEW).id("$group"),
        route("POST /team/groups", MANAGE)
            .body(json!({"name": "Support", "slug": "help"}))
            .creates()
            .logs(&["group_created"]),
        route("PATCH /team/groups/{id}", MANAGE).id("$group").body(json!({"name": "Support"})).logs(&["group_renamed"]),
        route("DELETE /team/groups/{id}", Permissions(&["roles.manage", "team.assign_role"]))
            .id("$filled_group")
            .logs(&["group_deleted"]),
        route("PUT /team/groups/{id}/members/{member_id}", ASSIGN)
            .id("$group")
            .named_id("member_id", "$member")
            .logs(&["group_member_added"]),
        route("DELETE /team/groups/{id}/members/{member_id}", ASSIGN)
            .id("$filled_group")
            .named_id("member_id", "$member")
            .logs(&["group_member_removed"]),
        route("POST /team/members/bulk", ASSIGN)
            .body(json!({"action": "add_to_groups", "ids": ["$member"], "group_ids": ["$group"]}))
            .logs(&["group_member_added"]),
        route("POST /team/members/bulk", SUSPEND_ALL)
            .body(json!({"action": "suspend", "group_id": "$filled_group"}))
            .logs(&["member_suspended"]),
    ]
}

pub fn forms_and_pages() -> Vec<Endpoint> {
    vec![
        page("GET /t/{tenant}/groups", VIEW),
        page("GET /t/{tenant}/groups/{id}", VIEW).id("$filled_group"),
        page("GET /t/{tenant}/groups/{id}/add", Permissions(&["team.view", "team.assign_role"]))
            .id("$group")
            .query("q", "john"),
        form("create-group", MANAGE).body(json!({"name": "Support", "slug": "help"})).logs(&["group_created"]),
        form("rename-group", MANAGE).id("$group").body(json!({"name": "Support"})).logs(&["group_renamed"]),
        form("delete-group", MANAGE).id("$group").logs(&["group_deleted"]),
        form("add-to-group", ASSIGN).id("$group").named_id("member_id", "$member").logs(&["group_member_added"]),
        form("remove-from-group", ASSIGN)
            .id("$filled_group")
            .named_id("member_id", "$member")
            .logs(&["group_member_removed"]),
        form("change-members", ASSIGN)
            .body(json!({"operation": "add_to_groups", "ids": ["$member"], "group_ids": ["$group"]}))
            .logs(&["group_member_added"]),
        form("change-group-members", SUSPEND_ALL)
            .id("$filled_group")
            .body(json!({"operation": "suspend"}))
            .logs(&["member_suspended"]),
    ]
}
