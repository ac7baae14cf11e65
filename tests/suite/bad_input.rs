//! Bad input that is about no one route. The endpoint table spoils each route's own values.

use axum::body::{Body, Bytes};
use serde_json::json;

use crate::support::{AGENT, PASSWORD, TestApp, VIEWER};

#[tokio::test]
async fn unknown_routes_and_methods_get_the_usual_error() {
    let nobody = TestApp::new().await.anonymous();
    for path in ["", "/", "/teams", "/team/", "/team/members/1/promote"] {
        nobody.get(path).await.refused(404, "unknown_route");
    }
    nobody.delete("/team").await.refused(405, "method_not_allowed");
}

#[tokio::test]
async fn one_answer_names_every_field_that_is_missing_or_wrong() {
    let app = TestApp::new().await;
    let nobody = app.anonymous();
    let register = async |body| app.unchanged_by(nobody.post("/auth/register", body)).await;
    register(json!({})).await.invalid_at(&["email", "name", "password", "password_confirmation", "tenant"]);
    let mut body = json!({
        "name": " ", "email": "jane", "password": "short", "password_confirmation": "other",
        "tenant": {"id": "My Store", "name": "Two\nlines"},
    });
    let all = ["email", "name", "password", "password_confirmation", "tenant.id", "tenant.name"];
    register(body.clone()).await.invalid_at(&all);
    body["tenant"] = json!({"id": 7, "name": "Store"});
    register(body.clone()).await.invalid_at(&["tenant.id"]);
    body["tenant"] = json!({"id": "store"});
    assert_eq!(register(body).await.invalid_at(&["tenant.name"]), "tenant.name is required.");
}

#[tokio::test]
async fn a_value_of_the_wrong_kind_is_named_in_plain_words() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    for (path, field, value, expected) in [
        ("/auth/register", "tenant", json!("my-store"), "an object"),
        ("/team/members/bulk", "ids", json!(7), "a list"),
        ("/team/invite", "role_id", json!(1.5), "a whole number"),
    ] {
        let answer = app.unchanged_by(owner.post(path, json!({field: value}))).await.expect(422);
        let said = answer["errors"][field][0].as_str().unwrap();
        assert!(said.ends_with(&format!(", expected {expected}.")), "{said}");
    }
}

#[tokio::test]
async fn a_name_is_one_line_of_any_script() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    for name in ["", "a\nb", "a\rb", "a\tb", "a\u{85}b", "a\u{2028}b", "a\u{202e}b", &"é".repeat(101)] {
        for path in ["/auth/me", "/tenant"] {
            app.unchanged_by(owner.patch(path, json!({"name": name}))).await.invalid_at(&["name"]);
        }
    }
    for name in ["'); DROP TABLE users; --", "$1 \\ %s", "مريم 李 🙂", &"é".repeat(100)] {
        owner.patch("/auth/me", json!({"name": name})).await.expect(200);
        assert_eq!(owner.get("/team").await.expect(200)["members"][0]["user"]["name"], name);
    }
}

#[tokio::test]
async fn a_body_may_have_64_kib_whether_or_not_it_declares_its_length() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let padded = |length| {
        let mut body = json!({"email": "jane@example.com", "role_id": VIEWER}).to_string().into_bytes();
        body.resize(length, b' ');
        body
    };
    let invite = || owner.request("POST", "/team/invite");
    let endless = futures_util::stream::repeat_with(|| Ok::<_, std::io::Error>(Bytes::from_static(&[b' '; 1024])));
    let in_chunks = Body::from_stream(futures_util::StreamExt::take(endless, 65));
    app.unchanged_by(owner.send(invite(), in_chunks)).await.refused(413, "too_large");
    app.unchanged_by(owner.send(invite().header("content-length", 65_537), padded(65_537)))
        .await
        .refused(413, "too_large");
    owner.send(invite().header("content-length", 65_536), padded(65_536)).await.expect(201);
}

#[tokio::test]
async fn a_body_that_breaks_off_changes_nothing() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let chunks = [Ok(json!({"name": "Jane"}).to_string()), Err(std::io::Error::other("connection reset"))];
    let request = owner.send(owner.request("PATCH", "/auth/me"), Body::from_stream(futures_util::stream::iter(chunks)));
    app.unchanged_by(request).await.refused(400, "malformed_body");
}

#[tokio::test]
async fn a_byte_order_mark_does_no_harm_and_fields_of_another_request_set_nothing() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let body = json!({"name": "Jane", "email": "other@example.com", "email_verified": true, "password": PASSWORD});
    let send = async |body| owner.send(owner.request("PATCH", "/auth/me"), format!("\u{feff}{body}")).await;
    send(body).await.invalid_at(&["email", "email_verified", "password"]);
    send(json!({"name": "Jane"})).await.expect(200);
    assert_eq!(
        owner.get("/auth/me").await.expect(200)["user"],
        json!({"id": 1, "name": "Jane", "email": "owner@my-store.test", "email_verified": false, "two_factor_enabled": false})
    );
}

#[tokio::test]
async fn a_bad_query_value_is_named() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    let team = [
        "page=0",
        "page=-1",
        "page=99999999999",
        "per_page=0",
        "per_page=201",
        "role_id=x",
        "status=gone",
        "sort=id;",
        "q=%00",
    ];
    let log =
        ["action=x", "actor_id=x", "subject_id=1e99", "from=yesterday", "to=2030-01-01", "cursor=-1", "per_page=201"];
    for (path, queries) in
        [("/team", &team[..]), ("/activity-logs", &log), ("/team/invitations", &["status=x", "page=0"])]
    {
        for query in queries {
            owner.get(&format!("{path}?{query}")).await.invalid_at(&[query.split_once('=').unwrap().0]);
        }
    }
    owner.get("/team?page=1&page=2").await.invalid_at(&["page"]);
    for query in ["page=4294967295&per_page=200", "role_id=-9223372036854775808", "q=%ff"] {
        assert_eq!(owner.get(&format!("/team?{query}")).await.expect(200)["members"], json!([]));
    }
}

#[tokio::test]
async fn a_foreign_tenant_and_one_that_cannot_exist_get_the_same_answer() {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    app.register("elsewhere").await;
    let foreign = owner.naming_tenant("elsewhere").get("/team").await.refused(403, "not_a_member");
    for tenant in ["nowhere", "MY-STORE", "' OR 1=1 --", &"a".repeat(5_000)] {
        assert_eq!(owner.naming_tenant(tenant).get("/team").await.expect(403), foreign);
    }
}

#[tokio::test]
async fn an_unknown_field_is_named_at_any_depth_except_within_a_passkeys_answer() {
    let app = TestApp::new().await;
    let (owner, nobody) = (app.register("my-store").await, app.anonymous());
    let invitation = json!({"email": "jane@example.com", "role_id": 4, "access_expire_at": app.now(), "colour": null});
    app.unchanged_by(owner.post("/team/invite", invitation)).await.invalid_at(&["access_expire_at", "colour"]);
    owner.post("/team/invite", json!({"mail": "jane@example.com", "role_id": 4})).await.invalid_at(&["email", "mail"]);
    let registration = json!({
        "name": "Ann", "email": "ann@example.com", "password": "securepassword", "password_confirmation": "securepassword",
        "tenant": {"id": "anns", "name": "Ann's", "seats": 3},
    });
    app.unchanged_by(nobody.post("/auth/register", registration)).await.invalid_at(&["tenant.seats"]);

    let mut credential = nobody.passkey_answer("/auth/login/passkey", &owner.add_passkey().await.1).await;
    (credential["type"], credential["response"]["transports"]) = (json!("public-key"), json!(["usb"]));
    let beside = json!({"credential": credential, "credential.type": "public-key"});
    nobody.post("/auth/login/passkey", beside).await.invalid_at(&["credential.type"]);
    nobody.post("/auth/login/passkey", json!({"credential": credential})).await.expect(200);

    let schemas = nobody.get("/openapi.json").await.expect(200)["components"]["schemas"].take();
    let closed = ["NewInvitation", "PasskeyCredential", "Member"].map(|name| schemas[name].get("additionalProperties"));
    assert_eq!(closed, [Some(&json!(false)), None, None]);
    owner.post("/auth/logout", json!({})).await.expect(200);
}

#[tokio::test]
async fn every_write_refuses_a_query_parameter_that_it_would_ignore() {
    let app = TestApp::new().await;
    let (owner, operator) = (app.register("my-store").await, app.operator_key().await);
    let ann = app.add_member(&owner, "ann@example.com", AGENT).await.member_path().await;
    let erasure = operator.post("/operator/erasures?dry_run=true", json!({"email": "ann@example.com"}));
    app.unchanged_by(erasure).await.invalid_at(&["dry_run"]);
    let path = format!("{ann}/role?until=2031-01-01T00:00:00Z");
    app.unchanged_by(owner.patch(&path, json!({"role_id": 2}))).await.invalid_at(&["until"]);

    let document = owner.get("/openapi.json").await.expect(200);
    for (path, item) in document["paths"].as_object().unwrap() {
        let path: Vec<_> = path.split('/').map(|part| if part.starts_with('{') { "1" } else { part }).collect();
        for method in item.as_object().unwrap().keys().filter(|method| *method != "get") {
            let url = format!("{}?dryrun=true", path.join("/"));
            owner.call(&method.to_uppercase(), &url, json!({})).await.invalid_at(&["dryrun"]);
        }
    }
}
