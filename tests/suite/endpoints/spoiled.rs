//! A request that would succeed, spoiled in one place at a time.

use serde_json::{Value, json};

use super::endpoint::{Endpoint, Inputs};
use crate::support::{Answer, Caller};

pub async fn are_refused(endpoint: &Endpoint, caller: &Caller, inputs: &Inputs) {
    let with = async |spoil: &dyn Fn(&mut Inputs)| {
        let mut inputs = inputs.clone();
        spoil(&mut inputs);
        endpoint.send(caller, &inputs).await
    };
    for name in inputs.ids.keys() {
        for id in ["0", "-1", "9223372036854775807", "99999999999999999999", "1.5", "abc", "%00", "%ff"] {
            with(&|inputs| inputs.ids[name] = id.into()).await.refused(404, "not_found");
        }
    }
    for name in inputs.query.keys() {
        names_nothing(&with(&|inputs| inputs.query[name] = "a\0b".into()).await, name);
    }
    for (name, good) in &inputs.body {
        for value in of_other_types(good) {
            with(&|inputs| inputs.body[name] = value.clone()).await.invalid_at(&[name]);
        }
        for value in impossible_values(good) {
            names_nothing(&with(&|inputs| inputs.body[name] = value.clone()).await, name);
        }
    }
    if !inputs.body.is_empty() {
        for body in [&b""[..], b"{", b"[]", b"null", b"{\"a\":\"\xff\"}", b"{} {}", &[b'['; 5_000]] {
            endpoint.send_bytes(caller, inputs, body.to_vec()).await.refused(400, "malformed_json");
        }
    }
    if endpoint.file.is_none() {
        endpoint.send_bytes(caller, inputs, vec![b' '; 64 * 1024 + 1]).await.refused(413, "too_large");
    }
}

fn of_other_types(good: &Value) -> Vec<Value> {
    match good {
        Value::String(_) => vec![json!(7), json!(true), json!(["text"])],
        Value::Number(_) => vec![json!("2"), json!(1.5), json!(u64::MAX), json!({})],
        _ => vec![json!("text"), json!(7)],
    }
}

fn impossible_values(good: &Value) -> Vec<Value> {
    match good {
        Value::String(_) => vec![json!("a\0b"), json!("a\r\nb")],
        Value::Number(_) => vec![json!(-1), json!(i64::MAX)],
        _ => Vec::new(),
    }
}

/// A value of the right type is a wrong secret, the name of nothing, or invalid.
#[track_caller]
fn names_nothing(answer: &Answer, field: &str) {
    match (field, answer.status) {
        ("password" | "current_password", 401) => drop(answer.refused(401, "invalid_credentials")),
        ("code", 401) => drop(answer.refused(401, "invalid_code")),
        ("token", _) => drop(answer.refused(404, "link_unknown")),
        ("member_id", _) => drop(answer.refused(404, "not_found")),
        _ => assert!(answer.refused(422, "validation_failed")["errors"][field].is_array(), "{field}: {}", answer.text),
    }
}
