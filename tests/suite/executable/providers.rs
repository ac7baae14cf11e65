//! Mail servers that throttle, ration and dawdle, as real providers do.

use std::time::Duration;

use serde_json::{Value, json};

use super::harness::{
    Installation, MailServer, Server, assert_has, eventually, fetch,
    smtp::State,
    team::{self, OWNER, TENANT},
    until,
};
use crate::support::{Caller, team::upload};

struct Sender {
    installation: Installation,
    mail: MailServer,
    server: Server,
    owner: Caller,
}

impl Sender {
    /// `misbehave` is applied once the Owner's own mail has gone.
    async fn new(settings: &[(&str, &str)], misbehave: impl FnOnce(&mut State)) -> Self {
        let (installation, mail) = Installation::with_mail().await;
        let installation =
            settings.iter().fold(installation, |installation, (name, value)| installation.with(name, value));
        let server = installation.serve().await;
        let owner = installation.verified_owner(&server, TENANT).await;
        until("the confirmation", async || installation.outbox_is_empty().await).await;
        mail.state().received.clear();
        misbehave(&mut mail.state());
        Self { installation, mail, server, owner }
    }

    async fn invite(&self, count: usize) {
        let addresses: Vec<_> = (0..count).map(|number| format!("p{number}@example.com")).collect();
        upload(&self.owner, "role_id=4", addresses.join("\n")).await.expect(200);
    }

    async fn progress(&self) -> Value {
        self.owner.get("/team/invitations/delivery").await.expect(200)
    }

    async fn assert_each_arrives_once(&self, count: usize) {
        until("an empty outbox", async || self.installation.outbox_is_empty().await).await;
        assert_eq!(self.progress().await, json!({"queued": 0, "failed": 0, "waiting_because": null}));
        assert!((0..count).all(|number| self.mail.mail_to(&format!("p{number}@example.com")).len() == 1));
    }
}

#[tokio::test]
async fn the_servers_rate_is_learned_and_a_reset_overtakes_an_import() {
    let sender = Sender::new(&[], |mail| mail.per_second = Some(8)).await;
    sender.invite(80).await;
    until("the import to be under way", async || sender.mail.state().received.len() >= 10).await;
    sender.server.anonymous().post("/auth/password/forgot", json!({"email": OWNER})).await.expect(200);
    sender.assert_each_arrives_once(80).await;
    let mail = sender.mail.state();
    assert!(mail.received.iter().position(|mail| mail.to == OWNER).unwrap() < 70);
    assert!(mail.throttled < 25 && mail.peak_open <= 3, "{} refusals, {} connections", mail.throttled, mail.peak_open);
}

#[tokio::test]
async fn a_stated_rate_and_number_of_connections_are_kept() {
    let sender = Sender::new(&[("MUSTER_SMTP_RATE", "240/m"), ("MUSTER_SMTP_CONNECTIONS", "1")], |mail| {
        mail.per_second = Some(8);
    })
    .await;
    sender.invite(12).await;
    sender.assert_each_arrives_once(12).await;
    let mail = sender.mail.state();
    assert_eq!((mail.throttled, mail.peak_open), (0, 1));
}

#[tokio::test]
async fn limits_on_connections_cost_no_letter_an_attempt() {
    let limits: [fn(&mut State); 2] = [|mail| mail.per_connection = Some(5), |mail| mail.most_open = Some(1)];
    for limit in limits {
        let sender = Sender::new(&[], limit).await;
        sender.invite(40).await;
        sender.assert_each_arrives_once(40).await;
        assert!(!sender.server.stop().await.contains("mail was not delivered"));
    }
}

#[tokio::test]
async fn a_fault_of_the_server_holds_all_mail_says_why_and_is_not_hammered() {
    let hold = async |objection: (&'static str, &'static str)| {
        let sender = Sender::new(&[], |mail| mail.objection = Some(objection)).await;
        sender.invite(60).await;
        let reason =
            eventually("a reason", async || sender.progress().await["waiting_because"].as_str().map(str::to_owned))
                .await;
        assert_has(&reason, objection.1);
        let page =
            fetch(&sender.owner, &format!("/t/{TENANT}/invitations"), &[("cookie", &team::cookie(&sender.owner))])
                .await;
        assert_has(&page.text, "Waiting to be sent: 60 invitations");
        let report = sender.installation.succeeds(&["doctor"]).await;
        let line = report.lines().find(|line| line.contains("SMTP,")).unwrap();
        assert!(
            line.starts_with("warning") && line.contains("60 emails waiting") && line.contains(objection.1),
            "{line}"
        );
        assert!(sender.mail.state().commands.iter().filter(|line| line.starts_with("MAIL")).count() < 30);
        sender.mail.state().objection = None;
        sender.assert_each_arrives_once(60).await;
    };
    tokio::join!(
        hold((".", "550 5.4.5 Daily user sending limit exceeded")),
        hold(("MAIL", "553 5.7.1 Not your address")),
        hold(("RCPT", "451 4.7.0 Not now"))
    );
}

#[tokio::test]
async fn a_run_of_bad_recipients_holds_up_neither_the_rest_nor_a_reset() {
    for (bad, reply) in [(20, "450 4.1.2 Domain not found"), (5, "550 5.7.1 No relaying there")] {
        let sender =
            Sender::new(&[], |mail| mail.refusals = (0..bad).map(|n| (format!("p{n}@example.com"), reply)).collect())
                .await;
        sender.invite(40).await;
        sender.server.anonymous().post("/auth/password/forgot", json!({"email": OWNER})).await.expect(200);
        until("all other mail", async || sender.mail.state().received.len() == 41 - bad).await;
    }
}

#[tokio::test]
async fn a_wrong_password_is_tried_a_few_times_and_not_once_a_letter() {
    let mail = MailServer::up(State { mechanism: Some("PLAIN"), ..State::default() });
    let installation =
        Installation::new().await.with("MUSTER_SMTP_URL", &format!("smtp://a:b@127.0.0.1:{}", mail.port));
    let server = installation.serve().await;
    let sender = Sender { owner: installation.verified_owner(&server, TENANT).await, installation, mail, server };
    sender.invite(300).await;
    let untried = "SELECT id FROM outbox WHERE attempts < 2";
    until("a second round", async || sender.installation.query::<i64>(untried).await.is_empty()).await;
    assert!(sender.mail.state().connections < 12);
}

#[tokio::test]
async fn a_late_or_bare_acknowledgement_sends_one_copy_and_holds_up_no_other_mail() {
    let sender = Sender::new(&[], |mail| (mail.is_terse, mail.dawdles_over) = (true, Some("p0@example.com"))).await;
    sender.invite(5).await;
    team::invite(&sender.owner, "p5@example.com").await;
    until("the others", async || sender.progress().await["queued"] == 1).await;
    // Longer than connecting may take.
    tokio::time::sleep(Duration::from_secs(22)).await;
    sender.mail.state().dawdles_over = None;
    sender.assert_each_arrives_once(6).await;
}

#[tokio::test]
async fn all_failed_invitations_are_retried_at_once() {
    let sender = Sender::new(&[], |mail| mail.objection = Some(("RCPT", "550 5.1.1 No such mailbox"))).await;
    sender.invite(210).await;
    until("the refusals", async || sender.progress().await["failed"] == 210).await;
    sender.mail.state().objection = None;
    let retried = sender.owner.trigger("/team/invitations/retry-failed").await;
    assert_eq!(team::list(&retried, "done").len(), 210);
    sender.assert_each_arrives_once(210).await;
}

#[tokio::test]
async fn a_password_in_the_clear_is_warned_of_unless_it_stays_on_this_machine() {
    // A connection to 0.0.0.0 stays on loopback, though the address is not a loopback one.
    let mail = MailServer::up(State { mechanism: Some("PLAIN"), ..State::default() });
    for (host, is_exposed) in [("0.0.0.0", true), ("127.0.0.1", false)] {
        let url = format!("smtp://{}{host}:{}?tls=none", super::harness::smtp::LOGIN, mail.port);
        let installation = Installation::on(None).with("MUSTER_SMTP_URL", &url);
        for output in [installation.succeeds(&["doctor"]).await, installation.serve().await.stop().await] {
            assert_eq!(output.contains("SMTP password crosses the network"), is_exposed, "{output}");
        }
    }
}

#[tokio::test]
async fn a_senders_international_domain_goes_out_in_ascii() {
    let sender = Sender::new(&[("MUSTER_MAIL_FROM", "Laden <team@bücher.example>")], |_| {}).await;
    assert!(sender.mail.state().commands.iter().any(|line| line == "MAIL FROM:<team@xn--bcher-kva.example>"));
}
