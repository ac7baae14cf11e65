//! The table's rows for join links and requests for access.

use serde_json::{Value, json};

use super::{
    endpoint::{
        Endpoint,
        Needs::{self, FullSignIn, Membership, Nothing, Permissions},
        form, page, route,
    },
    rest::LATER,
};
use crate::support::PASSWORD;

const INVITE: Needs = Permissions(&["team.invite"]);
const ASSIGN: Needs = Permissions(&["team.assign_role"]);

fn registration() -> Value {
    json!({"token": "$link_token", "name": "Jane", "email": "jane@example.com", "password": PASSWORD, "password_confirmation": PASSWORD})
}

fn wish() -> Value {
    json!({"role_id": "$role", "reason": "Month end", "minutes": 60})
}

pub fn link_routes() -> Vec<Endpoint> {
    let terms =
        json!({"role_id": "$role", "domains": ["example.com"], "max_uses": 5, "expires_at": LATER, "approval": true});
    vec![
        route("GET /join/preview", Nothing).query("token", "$link_token"),
        route("GET /team/join-links", INVITE),
        route("GET /team/join-links/{id}", INVITE).id("$link"),
        route("POST /team/join-links", INVITE).body(terms).refuses_links().creates().logs(&["join_link_created"]),
        route("DELETE /team/join-links/{id}", INVITE).id("$link").logs(&["join_link_revoked"]),
        route("POST /join/register", Nothing).body(registration()).creates().unlogged(),
        route("POST /join", FullSignIn).body(json!({"token": "$link_token"})).logs(&["member_joined"]),
    ]
}

pub fn link_forms_and_pages() -> Vec<Endpoint> {
    let terms =
        json!({"role_id": "$role", "domains": "example.com", "max_uses": 5, "expires_at": LATER, "approval": true});
    vec![
        page("GET /join", Nothing).query("token", "$link_token"),
        page("GET /t/{tenant}/join-links", INVITE).given("$link"),
        page("GET /t/{tenant}/join-links/{id}", INVITE).id("$link"),
        form("create-join-link", INVITE).body(terms).refuses_links().logs(&["join_link_created"]),
        form("revoke-join-link", INVITE).id("$link").logs(&["join_link_revoked"]),
        form("register-to-join", Nothing).body(registration()).unlogged(),
        form("confirm-to-join", FullSignIn).by_owner().body(json!({"token": "$link_token"})).unlogged(),
        form("join-by-link", FullSignIn).body(json!({"token": "$link_token"})).logs(&["member_joined"]),
    ]
}

pub fn request_routes() -> Vec<Endpoint> {
    vec![
        route("GET /access-requests", Membership).query("status", "all"),
        route("GET /access-requests/roles", Membership).refuses_keys().query("permission", "team.view"),
        route("GET /access-requests/{id}", Membership).id("$own_request"),
        route("DELETE /access-requests/{id}", Membership)
            .refuses_keys()
            .id("$own_request")
            .logs(&["access_request_cancelled"]),
        route("POST /access-requests", Membership).refuses_keys().body(wish()).creates().logs(&["access_requested"]),
        route("POST /access-requests/{id}/approve", ASSIGN)
            .id("$role_request")
            .logs(&["access_request_approved", "role_assigned"]),
        route("POST /access-requests/{id}/approve", INVITE)
            .id("$join_request")
            .logs(&["access_request_approved", "member_joined"]),
        route("POST /access-requests/{id}/deny", ASSIGN).id("$role_request").logs(&["access_request_denied"]),
        route("POST /access-requests/{id}/deny", INVITE).id("$join_request").logs(&["access_request_denied"]),
    ]
}

pub fn request_forms_and_pages() -> Vec<Endpoint> {
    vec![
        page("GET /t/{tenant}/requests/new", Membership).query("permission", "team.view"),
        page("GET /t/{tenant}/requests", Membership).given("$own_request").query("status", "all"),
        form("withdraw-request", Membership).id("$own_request").logs(&["access_request_cancelled"]),
        form("request-access", Membership).body(wish()).logs(&["access_requested"]),
        form("approve-request", ASSIGN).id("$role_request").logs(&["access_request_approved", "role_assigned"]),
        form("deny-request", INVITE).id("$join_request").logs(&["access_request_denied"]),
    ]
}
