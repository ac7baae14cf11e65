//! The table's rows for managing applications, and for signing out of one.

use serde_json::json;

use super::endpoint::{
    Endpoint,
    Needs::{FullSignIn, Operator},
    form, page, route,
};
use crate::support::application::CALLBACK;

const CLIENT: &str = "$operators_client";
const SIGNED_IN: &str = "$operators_application_session";

pub fn routes() -> Vec<Endpoint> {
    let on = |path| route(path, Operator).id(CLIENT);
    let uris = json!({"name": "Shop", "redirect_uris": [CALLBACK], "backchannel_logout_uri": "https://app.test/out"});
    vec![
        route("GET /auth/applications", FullSignIn).given(SIGNED_IN),
        route("GET /operator/clients", Operator),
        route("GET /operator/signing-keys", Operator),
        on("GET /operator/clients/{id}"),
        route("DELETE /auth/applications/{id}", FullSignIn).id(SIGNED_IN).unlogged(),
        route("POST /operator/clients", Operator).body(uris.clone()).creates().operator_logs(&["client_created"]),
        on("PATCH /operator/clients/{id}").body(uris).operator_logs(&["client_updated"]),
        on("POST /operator/clients/{id}/rotate-secret").operator_logs(&["client_secret_rotated"]),
        on("DELETE /operator/clients/{id}").operator_logs(&["client_deleted"]),
        route("POST /operator/signing-keys/rotate", Operator).operator_logs(&["signing_key_rotated"]),
    ]
}

pub fn forms_and_pages() -> Vec<Endpoint> {
    let on = |name| form(name, Operator).id(CLIENT);
    let uris = json!({"name": "Shop", "redirect_uris": CALLBACK, "backchannel_logout_uri": "https://app.test/out"});
    vec![
        page("GET /operator/applications", Operator).given(CLIENT),
        page("GET /operator/applications/{id}", Operator).id(CLIENT),
        form("sign-out-of-application", FullSignIn).id(SIGNED_IN).unlogged(),
        form("operator-create-application", Operator).body(uris.clone()).operator_logs(&["client_created"]),
        on("operator-edit-application").body(uris).operator_logs(&["client_updated"]),
        on("operator-rotate-client-secret").operator_logs(&["client_secret_rotated"]),
        on("operator-delete-application").operator_logs(&["client_deleted"]),
        form("operator-rotate-signing-key", Operator).operator_logs(&["signing_key_rotated"]),
    ]
}
