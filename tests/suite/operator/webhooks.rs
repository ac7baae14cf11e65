use muster::model::{time::HOUR, webhook::signature};
use serde_json::{Value, json};

use crate::support::{
    PASSWORD, TestApp, VIEWER,
    receiver::Receiver,
    team::{Team, upload},
};

/// Each delivery's event, and the tenant or the address that it is about.
fn heard(receiver: &Receiver) -> Vec<String> {
    let line = |body: Value| {
        let about = body["data"]["tenant"].as_str().or(body["data"]["user"]["email"].as_str()).unwrap();
        format!("{} {about}", body["type"].as_str().unwrap())
    };
    receiver.received().iter().map(|request| line(request.json())).collect()
}

#[tokio::test]
async fn one_webhook_hears_of_every_tenant_and_account_from_its_creation_on() {
    let Team { app, owner } = Team::new().await;
    let (key, receiver, second) = (app.operator_key().await, Receiver::start().await, app.second_instance().await);
    owner.post("/webhooks", json!({"url": receiver.url()})).await.invalid_at(&["url"]);
    let created = key.post("/operator/webhooks", json!({"url": receiver.url()})).await.expect(201);
    assert_eq!(owner.get("/webhooks").await.expect(200)["webhooks"], json!([]));
    owner.delete(&format!("/webhooks/{}", created["webhook"]["id"])).await.refused(404, "not_found");

    second.register("other").await;
    let ann = app.add_member(&owner, "ann@example.com", VIEWER).await;
    ann.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    key.set_disabled("owner@other.test", true).await;
    key.delete("/operator/tenants/other").await.expect(200);
    tokio::join!(app.work(), second.work());
    app.work().await;

    let mut events = heard(&receiver);
    events.sort();
    let expected = [
        "account_disabled other",
        "invitation_accepted acme",
        "invitation_sent acme",
        "member_left acme",
        "tenant_created other",
        "tenant_deleted other",
        "user_created ann@example.com",
        "user_created owner@other.test",
        "user_deleted ann@example.com",
        "user_disabled owner@other.test",
    ];
    assert_eq!(events, expected);
    for request in receiver.received() {
        let signed =
            signature(created["secret"].as_str().unwrap(), request.header("webhook-id"), app.now(), &request.body);
        assert_eq!(Some(request.header("webhook-signature")), signed.as_deref());
    }
}

#[tokio::test]
async fn a_large_change_arrives_whole_and_in_order_and_only_chosen_events_do() {
    let Team { app, owner } = Team::verified().await;
    let (key, receiver) = (app.operator_key().await, Receiver::start().await);
    let hook = |events| key.post("/operator/webhooks", json!({"url": receiver.url(), "events": events}));
    hook(json!(["user_made"])).await.invalid_at(&["events"]);
    hook(json!(["invitation_sent"])).await.expect(201);
    let addresses: Vec<_> = (0..120).map(|number| format!("guest{number}@example.com")).collect();
    upload(&owner, "role_id=5", addresses[1..].join("\n")).await.expect(200);
    app.register("other").await;
    owner.send_invitation(&addresses[0], VIEWER).await.expect(201);
    app.work().await;
    let invited: Vec<_> =
        receiver.received().iter().map(|request| request.json()["data"]["details"]["email"].take()).collect();
    assert_eq!(invited, [&addresses[1..], &addresses[..1]].concat());
}

#[tokio::test]
async fn a_receiver_that_fails_or_is_gone_loses_nothing_and_the_operator_is_told() {
    let app = TestApp::new().await;
    let (key, receiver) = (app.operator_key().await, Receiver::start().await);
    app.grant_console(&key, "olga@example.com").await;
    key.post("/operator/webhooks", json!({"url": receiver.url()})).await.expect(201);
    receiver.answer_with(500);
    key.create_user("ann@example.com").await;
    app.work().await;
    receiver.answer_with(410);
    app.advance(HOUR);
    app.work().await;
    assert_eq!(key.get("/operator/webhooks/1").await.expect(200)["webhook"]["status"], "disabled");
    assert_eq!(app.subjects_to("olga@example.com").await, ["A webhook in the operator console was disabled"]);
    assert_eq!(key.get("/operator/log").await.expect(200)["entries"][0]["by"]["kind"], "server");

    key.create_user("bob@example.com").await;
    receiver.answer_with(204);
    key.trigger("/operator/webhooks/1/enable").await.expect(200);
    key.trigger("/operator/webhooks/1/deliveries/1/redeliver").await.expect(200);
    app.work().await;
    assert_eq!(heard(&receiver)[2..], ["user_created ann@example.com", "user_created bob@example.com"]);

    key.create_user("cy@example.com").await;
    key.delete("/operator/webhooks/1").await.expect(200);
    assert!(app.stored_rows().await.iter().all(|row| !row.starts_with("webhook")));
}
