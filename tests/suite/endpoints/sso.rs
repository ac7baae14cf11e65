//! The table's rows for domains, single sign-on and the directory, and the facts that they act on.

use muster::service::operator;
use serde_json::{Value, json};

use super::{
    endpoint::{
        Endpoint,
        Needs::{Nothing, Ownership},
        form, page, route,
    },
    world::World,
};
use crate::support::{VIEWER, provider::employee, scim::id_of};

const CONFIRMED: &str = "$sso_owners";
const CONNECTED: &str = "$sso_identity";

impl World {
    pub async fn make_for_sso(&mut self, name: &str) -> Value {
        if name == CONFIRMED {
            for email in ["owner@my-store.test", "owner@elsewhere.test"] {
                operator::verify(&self.app.app, email).await.unwrap();
            }
            return Value::Null;
        }
        self.fact(CONFIRMED).await;
        let owner = self.owner.clone();
        match name {
            "$sso_issuer" => self.provider.issuer.clone().into(),
            "$sso_domain" => {
                let mut domain =
                    owner.post("/tenant/domains", json!({"domain": "example.org"})).await.expect(201)["domain"].take();
                self.dns.prove(&domain);
                domain["id"].take()
            }
            CONNECTED => {
                self.app.verify_domain("my-store", "example.com").await;
                owner
                    .call("PUT", "/tenant/sso", self.provider.settings(&json!({"default_role_id": VIEWER})))
                    .await
                    .expect(200);
                self.provider.sign_on(&mut self.app.anonymous().browser(), "/sso/my-store", &employee("ann")).await;
                owner.get("/tenant/sso/identities").await.expect(200)["identities"][0]["id"].take()
            }
            "$sso_group" => {
                id_of(&owner.connect_directory().await.add_group("Support", &[]).await).parse::<i64>().unwrap().into()
            }
            "$sso_token" => {
                self.fact("$sso_group").await;
                owner.get("/tenant/scim-tokens").await.expect(200)["scim_tokens"][0]["id"].take()
            }
            "$sso_held_token" => {
                let token = self.fact("$sso_token").await;
                self.put_on_hold("UPDATE scim_tokens SET confirmed_at = NULL").await;
                token
            }
            "$sso_rule" => json!({"group_id": self.fact("$sso_group").await, "role_id": VIEWER}),
            "$sso_rule_in_form" => format!("{}.{VIEWER}", self.fact("$sso_group").await).into(),
            _ => panic!("there is no fact {name}"),
        }
    }
}

fn connection() -> Value {
    json!({"issuer": "$sso_issuer", "client_id": "muster", "client_secret": "secret", "default_role_id": VIEWER, "provider_enforces_two_factor": true})
}

pub fn routes() -> Vec<Endpoint> {
    vec![
        route("GET /tenant/domains", Ownership).given("$sso_domain"),
        route("GET /tenant/sso", Ownership).given(CONNECTED),
        route("GET /tenant/sso/identities", Ownership).given(CONNECTED).query("q", "ann"),
        route("POST /tenant/domains", Ownership)
            .given(CONFIRMED)
            .body(json!({"domain": "example.net"}))
            .creates()
            .logs(&["domain_added"]),
        route("POST /tenant/domains/{id}/verify", Ownership).id("$sso_domain").logs(&["domain_verified"]),
        route("DELETE /tenant/domains/{id}", Ownership).id("$sso_domain").logs(&["domain_removed"]),
        route("PUT /tenant/sso", Ownership).body(connection()).logs(&["sso_updated"]),
        route("DELETE /tenant/sso", Ownership).given(CONNECTED).logs(&["sso_removed"]),
        route("DELETE /tenant/sso/identities/{id}", Ownership).id(CONNECTED).logs(&["sso_unlinked"]),
    ]
}

pub fn forms_and_pages() -> Vec<Endpoint> {
    vec![
        page("GET /sso/{tenant}", Nothing).given(CONNECTED).redirects(),
        Endpoint { status: 400, ..page("GET /sso/{tenant}/callback", Nothing).given(CONNECTED) },
        page("GET /t/{tenant}/sso", Ownership).given(CONNECTED),
        page("GET /t/{tenant}/sso/people", Ownership).given(CONNECTED).query("q", "ann"),
        form("require-sso", Ownership).given(CONNECTED).body(json!({"required": true})).logs(&["sso_updated"]),
        form("add-domain", Ownership).given(CONFIRMED).body(json!({"domain": "example.net"})).logs(&["domain_added"]),
        form("verify-domain", Ownership).id("$sso_domain").logs(&["domain_verified"]),
        form("remove-domain", Ownership).id("$sso_domain").logs(&["domain_removed"]),
        form("save-sso", Ownership).body(connection()).logs(&["sso_updated"]),
        form("remove-sso", Ownership).given(CONNECTED).logs(&["sso_removed"]),
        form("unlink-identity", Ownership).id(CONNECTED).logs(&["sso_unlinked"]),
    ]
}

pub fn directory_routes() -> Vec<Endpoint> {
    vec![
        route("GET /tenant/scim-tokens", Ownership).given("$sso_token"),
        route("GET /tenant/directory", Ownership).given("$sso_token"),
        route("POST /tenant/scim-tokens", Ownership)
            .given(CONFIRMED)
            .body(json!({"name": "Okta"}))
            .creates()
            .logs(&["scim_token_created"]),
        route("POST /tenant/scim-tokens/{id}/adopt", Ownership).id("$sso_held_token").logs(&["scim_token_adopted"]),
        route("DELETE /tenant/scim-tokens/{id}", Ownership).id("$sso_token").logs(&["scim_token_revoked"]),
        route("PUT /tenant/directory/rules", Ownership)
            .body(json!({"rules": ["$sso_rule"], "dry_run": false}))
            .logs(&["directory_rules_changed"]),
        route("DELETE /tenant/directory", Ownership).given("$sso_token").logs(&["directory_disconnected"]),
    ]
}

pub fn directory_forms_and_pages() -> Vec<Endpoint> {
    vec![
        page("GET /t/{tenant}/directory", Ownership).given("$sso_token"),
        page("GET /t/{tenant}/directory/rules", Ownership).query("rules", "$sso_rule_in_form"),
        form("create-scim-token", Ownership)
            .given(CONFIRMED)
            .body(json!({"name": "Okta"}))
            .logs(&["scim_token_created"]),
        form("adopt-scim-token", Ownership).id("$sso_held_token").logs(&["scim_token_adopted"]),
        form("revoke-scim-token", Ownership).id("$sso_token").logs(&["scim_token_revoked"]),
        form("save-role-rules", Ownership)
            .body(json!({"rules": "$sso_rule_in_form"}))
            .logs(&["directory_rules_changed"]),
        form("disconnect-directory", Ownership).given("$sso_token").logs(&["directory_disconnected"]),
    ]
}
