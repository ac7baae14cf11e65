//! Steps that many tests take through the REST API.

use muster::{model::time::Clock, server::startup::SystemClock};
use serde_json::{Value, json};

use super::{MailServer, Server};
use crate::support::{AGENT, Answer, Caller, PASSWORD};

pub const TENANT: &str = "my-store";
pub const OWNER: &str = "owner@my-store.test";

pub fn parsed(answer: &Answer) -> Value {
    serde_json::from_str(&answer.text).unwrap_or_else(|_| panic!("{answer:?}"))
}

pub fn list(answer: &Answer, name: &str) -> Vec<Value> {
    answer.expect(200)[name].as_array().unwrap().clone()
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no text")).to_owned()
}

pub fn in_seconds(seconds: i64) -> String {
    (SystemClock.now() + seconds).to_string()
}

/// Registers `owner@TENANT.test`, whose address stays unconfirmed.
pub async fn register(server: &Server, tenant: &str) -> Caller {
    let body = json!({
        "name": "John Owner", "email": format!("owner@{tenant}.test"), "password": PASSWORD,
        "password_confirmation": PASSWORD, "tenant": {"id": tenant, "name": "My Store"},
    });
    server.anonymous().signed_in_by(&server.anonymous().post("/auth/register", body).await.expect(201))
}

/// What this person's browser would send.
pub fn cookie(person: &Caller) -> String {
    format!("muster_session={}", person.token.as_ref().unwrap())
}

pub async fn sign_in(server: &Server, email: &str, password: &str) -> Answer {
    server.anonymous().post("/auth/login", json!({"email": email, "password": password})).await
}

pub async fn try_to_invite(sender: &Caller, email: &str) -> Answer {
    sender.post("/team/invite", json!({"email": email, "role_id": AGENT})).await
}

/// Gives the invitation's id.
pub async fn invite(sender: &Caller, email: &str) -> i64 {
    try_to_invite(sender, email).await.expect(201)["invitation"]["id"].as_i64().unwrap()
}

pub async fn invitation_to(sender: &Caller, email: &str) -> Value {
    let invitations = list(&sender.get("/team/invitations").await, "invitations");
    invitations.into_iter().find(|invitation| invitation["email"] == email).unwrap()
}

pub async fn accept(caller: &Caller, token: &str) -> Answer {
    let body = json!({"token": token, "name": "Jane Doe", "password": PASSWORD, "password_confirmation": PASSWORD});
    caller.post("/invitations/accept", body).await
}

/// Invites someone new, who accepts by mail.
pub async fn add_member(sender: &Caller, mail: &MailServer, email: &str, role_id: i64) -> Caller {
    sender.post("/team/invite", json!({"email": email, "role_id": role_id})).await.expect(201);
    sender.signed_in_by(&accept(sender, &mail.invitation_token(email, 0).await).await.expect(200))
}

/// Gives the recovery codes.
pub async fn enrol_second_factor(person: &Caller) -> Vec<Value> {
    let setup = person.post("/auth/two-factor/setup", json!({"password": PASSWORD})).await.expect(200);
    let totp = totp_rs::Totp::from_url(text(&setup["otpauth_url"])).unwrap();
    let code = totp.generate(SystemClock.now().0.unsigned_abs()).to_string();
    list(&person.post("/auth/two-factor/confirm", json!({"code": code})).await, "recovery_codes")
}

/// The whole activity log, oldest first.
pub async fn activity(reader: &Caller) -> Vec<Value> {
    let export = reader.get("/activity-logs/export").await;
    assert_eq!(export.status, 200, "{}", export.text);
    export.text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// One detail of each entry with this action.
pub fn details(log: &[Value], action: &str, name: &str) -> Vec<String> {
    log.iter().filter(|entry| entry["action"] == action).map(|entry| text(&entry["details"][name])).collect()
}
