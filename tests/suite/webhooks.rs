//! Webhooks, sent to a receiver on loopback.

use std::time::Duration;

use muster::{
    db::{Db, sql},
    model::{
        Timestamp,
        time::{DAY, HOUR},
        webhook::signature,
    },
    server::{
        self, Server,
        settings::{Flags, Settings},
    },
};
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, Caller, MANAGER, PASSWORD, VIEWER,
    receiver::Receiver,
    team::{OWNER_EMAIL, Team, each},
};

fn allow_loopback(flags: &mut Flags) {
    flags.webhook_allow_private = Some("true".into());
}

async fn start() -> (Team, Receiver) {
    (Team::with(allow_loopback).await, Receiver::start().await)
}

/// Gives the webhook's route and its secret.
async fn subscribe(maker: &Caller, url: &str, events: &[&str]) -> (String, String) {
    let made = maker.post("/webhooks", json!({"url": url, "events": events})).await.expect(201);
    (format!("/webhooks/{}", made["webhook"]["id"]), made["secret"].as_str().unwrap().into())
}

async fn deliveries(team: &Team, hook: &str) -> Value {
    team.owner.get(&format!("{hook}/deliveries")).await.expect(200)["deliveries"].take()
}

async fn status(team: &Team, hook: &str) -> Value {
    team.owner.get(hook).await.expect(200)["webhook"]["status"].take()
}

async fn send_test(team: &Team, hook: &str) {
    team.owner.post(&format!("{hook}/test"), Value::Null).await.expect(200);
    team.app.work().await;
}

#[tokio::test]
async fn an_entry_arrives_signed_and_as_the_log_has_it() {
    let (team, receiver) = start().await;
    let (hook, secret) = subscribe(&team.owner, &receiver.url(), &["member_suspended"]).await;
    team.act("suspend", &team.add("zoë", AGENT).await).await;
    let happened_at = team.app.now();
    team.app.advance(7);
    team.app.work().await;

    let [request] = &receiver.received()[..] else { panic!("{:?}", receiver.events()) };
    let entry = team.logged("member_suspended").await[0].take();
    assert_eq!(request.json(), json!({"type": "member_suspended", "timestamp": happened_at, "data": entry}));
    assert_eq!(request.header("content-type"), "application/json");
    let sent_at = Timestamp(request.header("webhook-timestamp").parse().unwrap());
    assert_eq!(sent_at, team.app.now());
    let expected = signature(&secret, request.header("webhook-id"), sent_at, &request.body).unwrap();
    assert_eq!(request.header("webhook-signature"), expected);

    let logged = deliveries(&team, &hook).await[0].take();
    assert_eq!((&logged["status"], &logged["response_status"]), (&json!("delivered"), &json!(204)));
    assert_eq!(logged["message_id"], request.header("webhook-id"));
    assert!(!team.owner.get("/webhooks").await.text.contains(&secret));
    assert_eq!(team.logged("webhook_created").await[0]["details"]["host"], "127.0.0.1");
}

#[tokio::test]
async fn without_a_filter_all_of_its_own_tenant_arrives_and_nothing_else() {
    let (team, receiver) = start().await;
    subscribe(&team.owner, &receiver.url(), &[]).await;
    let other = team.app.register("other").await;
    team.app.invite(&other, "theirs@example.com", VIEWER).await;
    team.owner.post("/team/invite", json!({"email": "refused", "role_id": VIEWER})).await.expect(422);
    team.add("jane", VIEWER).await;
    team.app.work().await;
    assert_eq!(receiver.events(), ["webhook_created", "invitation_sent", "invitation_accepted"]);
}

#[tokio::test]
async fn a_failed_delivery_is_retried_with_backoff_across_a_restart() {
    let (mut team, receiver) = start().await;
    let (hook, _) = subscribe(&team.owner, &receiver.url(), &["member_left"]).await;
    receiver.answer_with(500);
    send_test(&team, &hook).await;
    team.restart(|_| {}).await;
    for (attempts, wait) in [(1, 5), (2, 10), (3, 20)] {
        team.app.advance(wait * 4 / 5 - 1);
        team.app.work().await;
        assert_eq!(receiver.received().len(), attempts);
        assert_eq!(deliveries(&team, &hook).await[0]["error"], "The receiver answered 500.");
        receiver.answer_with(if attempts == 3 { 200 } else { 500 });
        team.app.advance(wait / 5 + 1);
        team.app.work().await;
    }
    let logged = deliveries(&team, &hook).await[0].take();
    assert_eq!(json!([logged["status"], logged["attempts"], logged["error"]]), json!(["delivered", 4, null]));
    assert!(receiver.received().iter().all(|request| logged["message_id"] == request.header("webhook-id")));
}

#[tokio::test]
async fn a_delivery_is_given_up_in_the_end_and_can_be_sent_again() {
    let (team, receiver) = start().await;
    let (hook, _) = subscribe(&team.owner, &receiver.url(), &["member_left"]).await;
    receiver.answer_with(503);
    send_test(&team, &hook).await;
    for _ in 0..20 {
        team.app.advance(8 * HOUR);
        team.app.work().await;
    }
    let failed = deliveries(&team, &hook).await[0].take();
    assert_eq!((&failed["status"], receiver.received().len()), (&json!("failed"), 18));

    receiver.answer_with(200);
    team.owner.trigger(&format!("{hook}/enable")).await.expect(200);
    team.owner.post(&format!("{hook}/deliveries/{}/redeliver", failed["id"]), Value::Null).await.expect(200);
    team.app.work().await;
    assert_eq!(each(&deliveries(&team, &hook).await, "/status"), json!(["delivered", "failed"]));
    let requests = receiver.received();
    assert_eq!(
        (requests[18].header("webhook-id"), &requests[18].body),
        (requests[0].header("webhook-id"), &requests[0].body)
    );
}

#[tokio::test]
async fn gone_ends_the_retries_and_a_redirect_is_not_followed() {
    let (team, receiver) = start().await;
    let (hook, _) = subscribe(&team.owner, &receiver.url(), &["member_left"]).await;
    for status in [307, 410] {
        receiver.answer_with(status);
        send_test(&team, &hook).await;
    }
    let logged = deliveries(&team, &hook).await;
    assert_eq!(each(&logged, "/status"), json!(["failed", "queued"]));
    assert_eq!(logged[1]["error"], "The receiver answered with a redirect, which is not followed.");

    team.owner.delete(&hook).await.expect(200);
    team.app.advance(DAY);
    team.app.work().await;
    assert_eq!(receiver.received().len(), 2);
}

#[tokio::test]
async fn a_webhook_pauses_with_its_makers_rights_until_it_is_adopted() {
    let (team, receiver) = start().await;
    let maker = team.add("maker", ADMIN).await;
    let (hook, _) = subscribe(&maker, &receiver.url(), &["member_removed"]).await;
    let blind = team.owner.define_role("Blind", &["webhooks.manage"]).await;
    for (role, expected) in [(MANAGER, "paused"), (blind, "paused"), (ADMIN, "active")] {
        team.assign(&maker, role, None).await;
        assert_eq!(status(&team, &hook).await, expected);
    }
    team.act("suspend", &maker).await;
    assert_eq!(status(&team, &hook).await, "paused");
    let affected = team.owner.get(&format!("{}/dependents", maker.path)).await.expect(200);
    assert_eq!(affected["webhooks"], json!(["127.0.0.1"]));

    team.owner.delete(&maker.path).await.expect(200);
    team.app.work().await;
    team.owner.post(&format!("{hook}/test"), Value::Null).await.refused(409, "webhook_paused");
    let unfit = team.add("unfit", blind).await;
    unfit.post(&format!("{hook}/adopt"), Value::Null).await.refused(403, "permission_missing");
    unfit.post("/webhooks", json!({"url": receiver.url()})).await.refused(403, "permission_missing");
    assert!(receiver.received().is_empty());

    team.owner.post(&format!("{hook}/adopt"), Value::Null).await.expect(200);
    team.app.work().await;
    assert_eq!(receiver.events(), ["member_removed"]);
}

#[tokio::test]
async fn a_paused_webhook_loses_nothing_however_long_it_waits() {
    let (mut team, receiver) = start().await;
    let maker = team.add("maker", ADMIN).await;
    let (hook, _) = subscribe(&maker, &receiver.url(), &["member_removed"]).await;
    team.owner.delete(&maker.path).await.expect(200);
    team.app.work().await;
    team.wait(45 * DAY).await;
    team.app.work().await;
    team.owner.trigger(&format!("{hook}/adopt")).await.expect(200);
    team.app.work().await;
    assert_eq!(receiver.events(), ["member_removed"]);
}

#[tokio::test]
async fn a_webhook_pauses_when_its_makers_temporary_role_or_key_ends() {
    let (team, receiver) = start().await;
    let maker = team.add("maker", VIEWER).await;
    team.assign(&maker, ADMIN, Some(team.app.now() + HOUR)).await;
    let (key_id, key) = team.owner.new_key("Setup", ADMIN).await;
    let hooks = [
        subscribe(&maker, &receiver.url(), &["role_assigned"]).await.0,
        subscribe(&key, &receiver.url(), &["role_assigned"]).await.0,
    ];
    team.owner.delete(&format!("/api-keys/{key_id}")).await.expect(200);
    team.app.advance(HOUR);
    team.app.work().await;
    assert!(receiver.received().is_empty());
    for hook in hooks {
        assert_eq!(status(&team, &hook).await, "paused");
        assert_eq!(each(&deliveries(&team, &hook).await, "/status"), json!(["queued"]));
    }
}

#[tokio::test]
async fn a_loopback_address_is_refused_in_any_spelling() {
    let (team, receiver) = (Team::new().await, Receiver::start().await);
    let before = team.app.stored_rows().await;
    for host in ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "user@127.0.0.1"] {
        let answer = team.owner.post("/webhooks", json!({"url": format!("http://{host}:{}/", receiver.port)})).await;
        let message = answer.refused(422, "validation_failed")["errors"]["url"][0].take();
        assert!(message.as_str().unwrap().contains("MUSTER_WEBHOOK_ALLOW_PRIVATE"), "{host}: {message}");
    }
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn a_bad_url_or_event_names_its_field() {
    let (team, receiver) = start().await;
    let before = team.app.stored_rows().await;
    for (form, field) in [
        (json!({"url": ""}), "url"),
        (json!({"url": receiver.url().replace("http:", "ftp:")}), "url"),
        (json!({"url": receiver.url() + "\r\nHost: other"}), "url"),
        (json!({"url": receiver.url(), "events": ["member_exploded"]}), "events"),
    ] {
        let error = team.owner.post("/webhooks", form).await.refused(422, "validation_failed");
        assert!(error["errors"][field].is_array(), "{error}");
    }
    assert_eq!(team.app.stored_rows().await, before);
}

#[tokio::test]
async fn the_address_is_checked_again_on_connecting() {
    let (mut team, receiver) = start().await;
    let mut hooks = Vec::new();
    for host in ["127.0.0.1", "localhost"] {
        hooks.push(subscribe(&team.owner, &format!("http://{host}:{}/", receiver.port), &["member_left"]).await.0);
    }
    team.restart(|flags| flags.webhook_allow_private = None).await;
    for hook in hooks {
        send_test(&team, &hook).await;
        let error = deliveries(&team, &hook).await[0]["error"].take();
        assert!(error.as_str().unwrap().starts_with("This address is private"), "{error}");
    }
    assert!(receiver.received().is_empty());
}

async fn until(what: &str, holds: impl Fn() -> bool) {
    let poll = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_mins(1), poll).await.expect(what);
}

#[tokio::test]
async fn a_stalled_receiver_delays_neither_mail_nor_other_receivers() {
    let mut flags = Flags::default();
    let team = Team::with(|given| {
        allow_loopback(given);
        flags = Flags { listen: Some("127.0.0.1:0".into()), ..given.clone() };
    })
    .await;
    // An instance with the real workers and the real clock, on the same data.
    let settings = || Settings::from_flags(&flags).unwrap();
    let instance = Server::prepare(settings()).await.unwrap();
    let mut owner = Caller::new(server::router(&instance.app, &settings()));
    owner.tenant = Some("acme".into());
    let sign_in = owner.post("/auth/login", json!({"email": OWNER_EMAIL, "password": PASSWORD})).await.expect(200);
    let owner = owner.signed_in_by(&sign_in);
    let running = tokio::spawn(instance.run(std::future::pending()));

    let (slow, quick) = (Receiver::start().await, Receiver::start().await);
    slow.stall(true);
    subscribe(&owner, &slow.url(), &[]).await;
    until("the slow receiver is called", || !slow.received().is_empty()).await;
    subscribe(&owner, &quick.url(), &["invitation_sent"]).await;
    for number in 0..10 {
        owner
            .post("/team/invite", json!({"email": format!("{number}@example.com"), "role_id": VIEWER}))
            .await
            .expect(201);
    }

    // Behind the slow receiver's twelve deliveries of 15 seconds each, these would take three minutes.
    until("the quick receiver has all ten", || quick.received().len() >= 10).await;
    let mails = || std::fs::read_dir(team.app.folder.path().join("mail")).into_iter().flatten().count();
    until("the mail is out", || mails() >= 10).await;
    assert!(slow.received().len() < 10);
    slow.stall(false);
    until("the slow receiver catches up", || slow.received().len() >= 12).await;
    running.abort();
}

#[tokio::test]
async fn deleting_a_webhook_does_not_deadlock_with_a_delivery_that_is_being_recorded() {
    const IS_AWAITED: &str =
        "SELECT EXISTS (SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid)))";
    let (team, receiver) = start().await;
    let (hook, _) = subscribe(&team.owner, &receiver.url(), &[]).await;
    team.owner.trigger(&format!("{hook}/test")).await.expect(200);
    let db = &team.app.app.db;

    // As the worker does: first the job, then its line of the log.
    let mut worker = db.begin().await.unwrap();
    assert_eq!(sql("DELETE FROM outbox WHERE delivery_id IS NOT NULL").run(&mut worker).await.unwrap(), 1);
    let recording = async {
        while matches!(db, Db::Postgres(_)) && !sql(IS_AWAITED).one::<bool>(&mut worker).await.unwrap() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        sql("UPDATE webhook_deliveries SET status = 'delivered'").run(&mut worker).await.unwrap();
        worker.commit().await.unwrap();
    };
    let deletion = team.owner.delete(&hook);
    let (answer, recorded) = tokio::join!(deletion, tokio::time::timeout(Duration::from_mins(1), recording));
    answer.expect(200);
    recorded.unwrap();
}
