//! Rate limits.

use futures_util::future::join_all;
use muster::{
    db::sql,
    model::time::{DAY, HOUR, MINUTE},
};
use serde_json::json;

use super::{JOHN, NEW_PASSWORD, WRONG, start};
use crate::support::{AGENT, Answer, Caller, PASSWORD, TestApp, statuses};

const JANE: &str = "jane@example.com";

#[track_caller]
fn is_limited(answer: &Answer, seconds: i64) {
    answer.refused(429, "rate_limited");
    assert_eq!(answer.headers["retry-after"], seconds.to_string());
}

/// Winds the running counters of a rule forward, in place of that many slow requests.
async fn wind(app: &TestApp, rule: &str, uses: i64) {
    let update = sql("UPDATE rate_limits SET uses = $2 WHERE counter LIKE $1").bind(format!("%:{rule}")).bind(uses);
    assert_ne!(update.run(&mut app.app.db.writer()).await.unwrap(), 0, "nothing was counted under {rule}");
}

async fn guess(caller: &Caller, email: &str, times: usize) {
    for _ in 0..times {
        caller.log_in(email, WRONG).await.refused(401, "invalid_credentials");
    }
}

async fn forgot(caller: &Caller, email: &str) -> Answer {
    caller.post("/auth/password/forgot", json!({"email": email})).await
}

#[tokio::test]
async fn ten_wrong_passwords_stop_one_client_on_every_instance_for_a_quarter_hour() {
    let (app, _, nobody) = start().await;
    let (here, there) = (nobody.at_host(1), app.second_instance().await.anonymous().at_host(1));
    for email in [JOHN, "unknown@example.com"] {
        guess(&here, email, 5).await;
        guess(&there, &email.to_uppercase(), 5).await;
        is_limited(&app.unchanged_by(here.log_in(email, PASSWORD)).await, 15 * MINUTE);
    }
    nobody.at_host(2).log_in(JOHN, PASSWORD).await.expect(200);
    app.advance(15 * MINUTE - 1);
    is_limited(&there.log_in(JOHN, PASSWORD).await, 1);
    app.advance(1);
    there.log_in(JOHN, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn parallel_guesses_count_each_other() {
    let (_app, _, nobody) = start().await;
    let answers = statuses(&join_all((0..40).map(|_| nobody.log_in(JOHN, WRONG))).await);
    let checked = answers.iter().take_while(|status| **status == 401).count();
    // Up to four are hashed at once.
    assert!((10..=13).contains(&checked) && answers[checked..].iter().all(|status| *status == 429), "{answers:?}");
}

#[tokio::test]
async fn a_stolen_token_gets_no_more_guesses_at_the_password() {
    let (_app, john, _) = start().await;
    for _ in 0..10 {
        john.change_password(WRONG, NEW_PASSWORD).await.refused(401, "invalid_credentials");
    }
    is_limited(&john.post("/auth/two-factor/setup", json!({"password": PASSWORD})).await, 15 * MINUTE);
}

#[tokio::test]
async fn strangers_cannot_lock_an_owner_out() {
    let (app, _, at_home) = start().await;
    let travelling = at_home.at_host(9);
    guess(&at_home.at_host(1), JOHN, 1).await;
    wind(&app, "password-account", 49).await;
    guess(&at_home.at_host(2), JOHN, 1).await;
    is_limited(&travelling.log_in(JOHN, PASSWORD).await, HOUR);
    at_home.log_in(JOHN, PASSWORD).await.expect(200);

    travelling.reset_password(&app.reset_token(JOHN).await, NEW_PASSWORD).await.expect(200);
    guess(&at_home.at_host(3), JOHN, 1).await;
    wind(&app, "password-account", 50).await;
    travelling.log_in(JOHN, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_reset_forgives_ones_own_wrong_passwords() {
    let (app, _, nobody) = start().await;
    guess(&nobody, JOHN, 10).await;
    nobody.reset_password(&app.reset_token(JOHN).await, NEW_PASSWORD).await.expect(200);
    nobody.log_in(JOHN, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn one_client_cannot_try_a_password_on_every_account() {
    let (app, _, nobody) = start().await;
    guess(&nobody, "a@example.com", 1).await;
    wind(&app, "password-client", 299).await;
    nobody.log_in(JOHN, PASSWORD).await.expect(200);
    guess(&nobody, "b@example.com", 1).await;
    is_limited(&nobody.log_in("c@example.com", WRONG).await, 15 * MINUTE);
    nobody.log_in(JOHN, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn wrong_codes_are_limited_by_account_and_right_ones_are_not() {
    let (app, john, nobody) = start().await;
    let phone = app.turn_on_two_factor(&john).await;
    nobody.log_in_with_code(JOHN, &phone.recovery_codes[0]).await.expect(200);
    let guessers: Vec<_> = (0..14).map(|host| nobody.at_host(host)).collect();
    let answers = join_all(guessers.iter().map(|guesser| guesser.log_in_with_code(JOHN, "aaaa-bbbb-cccc"))).await;
    assert_eq!(statuses(&answers), [&[401; 10][..], &[429; 4]].concat());
    is_limited(&app.unchanged_by(nobody.log_in_with_code(JOHN, &phone.recovery_codes[1])).await, 15 * MINUTE);

    app.advance(15 * MINUTE);
    nobody.log_in_with_code(JOHN, &phone.recovery_codes[1]).await.expect(200);
    wind(&app, "code-client", 300).await;
    is_limited(&nobody.log_in_with_code(JOHN, &phone.recovery_codes[2]).await, 15 * MINUTE);
    wind(&app, "code-long", 50).await;
    is_limited(&nobody.at_host(99).log_in_with_code(JOHN, &phone.recovery_codes[2]).await, DAY - 15 * MINUTE);
}

#[tokio::test]
async fn registrations_and_new_organizations_are_limited() {
    let (app, john, nobody) = start().await;
    wind(&app, "register", 99).await;
    nobody.register("a@example.com", "a").await.expect(201);
    is_limited(&app.unchanged_by(nobody.register("b@example.com", "b")).await, HOUR);
    nobody.at_host(1).register("b@example.com", "b").await.expect(201);

    john.post("/tenants", json!({"id": "c", "name": "C"})).await.expect(201);
    wind(&app, "tenants", 100).await;
    is_limited(&app.unchanged_by(john.post("/tenants", json!({"id": "d", "name": "D"}))).await, DAY);
}

#[tokio::test]
async fn reset_mail_is_limited_alike_for_any_address_and_its_links_stay_good() {
    let (app, _, nobody) = start().await;
    for email in [JOHN, "unknown@example.com"] {
        for host in 0..10 {
            forgot(&nobody.at_host(host), email).await.expect(200);
        }
        is_limited(&app.unchanged_by(forgot(&nobody, email)).await, HOUR);
    }
    nobody.reset_password(&app.token_for(JOHN, "/reset-password").await, NEW_PASSWORD).await.expect(200);
    wind(&app, "link-client", 100).await;
    is_limited(&forgot(&nobody.at_host(0), JANE).await, HOUR);
}

#[tokio::test]
async fn whoever_registers_a_strangers_address_cannot_flood_it() {
    let app = TestApp::at_full_cost().await;
    let stranger = app.register_address(JANE, "first").await;
    for _ in 0..10 {
        stranger.trigger("/auth/email/send-verification").await.expect(200);
    }
    is_limited(&stranger.trigger("/auth/email/send-verification").await, HOUR);

    stranger.change_password(PASSWORD, PASSWORD).await.expect(200);
    wind(&app, "notice", 9).await;
    for _ in 0..2 {
        stranger.change_password(PASSWORD, PASSWORD).await.expect(200);
    }
    assert_eq!(app.subjects_to(JANE).await.iter().filter(|subject| *subject == "Your password was changed").count(), 2);

    stranger.call("DELETE", "/tenant", json!({"id": "first", "password": PASSWORD})).await.expect(200);
    stranger.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    wind(&app, "register-recipient", 10).await;
    is_limited(&app.unchanged_by(stranger.at_host(1).register(JANE, "second")).await, HOUR);
}

#[tokio::test]
async fn unknown_links_are_limited_and_a_real_one_still_works() {
    let (app, john, nobody) = start().await;
    let token = app.invite(&john, JANE, AGENT).await;
    nobody.preview("unknown").await.refused(404, "link_unknown");
    wind(&app, "guess", 99).await;
    nobody.accept_token("unknown").await.refused(404, "link_unknown");
    is_limited(&nobody.reset_password("unknown", PASSWORD).await, 15 * MINUTE);
    nobody.accept_as_new(&token, "Jane").await.expect(200);
}

#[tokio::test]
async fn invitation_mail_is_limited_by_recipient_and_by_tenant() {
    let (app, john, _) = start().await;
    john.send_invitation(JANE, AGENT).await.expect(201);
    for _ in 0..9 {
        john.trigger("/team/invitations/1/resend").await.expect(200);
    }
    is_limited(&app.unchanged_by(john.trigger("/team/invitations/1/resend")).await, HOUR);
    john.delete("/team/invitations/1").await.expect(200);
    is_limited(&app.unchanged_by(john.send_invitation(JANE, AGENT)).await, HOUR);

    wind(&app, "invite-tenant", 19_999).await;
    john.send_invitation("a@example.com", AGENT).await.expect(201);
    is_limited(&app.unchanged_by(john.send_invitation("b@example.com", AGENT)).await, DAY);

    let other = app.register("elsewhere").await;
    other.send_invitation(JANE, AGENT).await.expect(201);
    wind(&app, "invite-recipient", 100).await;
    other.send_invitation("a@example.com", AGENT).await.expect(201);
    is_limited(&other.trigger(&format!("{}/resend", other.invitation_path("a@example.com").await)).await, HOUR);
}

#[tokio::test]
async fn only_a_trusted_proxy_names_the_client() {
    let app = TestApp::with(|flags| flags.trusted_proxies = Some("127.0.1.1".into())).await;
    let status = async |host: u8, forwarded_for: &str| {
        let peer = app.anonymous().at_host(host);
        peer.send(peer.request("GET", "/invitations/preview?token=x").header("x-forwarded-for", forwarded_for), "")
            .await
            .status
    };
    assert_eq!(status(2, "127.0.2.1").await, 404);
    wind(&app, "guess", 100).await;
    assert_eq!(status(2, "127.0.2.2").await, 429);
    assert_eq!(status(1, "127.0.2.3, 127.0.1.2").await, 429);
    assert_eq!(status(1, "127.0.2.1").await, 404);
}

async fn log_in_through_proxy(app: &TestApp, visitor: &str, password: &str) -> u16 {
    let (proxy, body) = (app.anonymous(), json!({"email": JOHN, "password": password}));
    proxy.send(proxy.request("POST", "/auth/login").header("x-forwarded-for", visitor), body.to_string()).await.status
}

#[tokio::test]
async fn a_proxy_on_the_same_host_is_trusted_unless_the_operator_says_none() {
    for (setting, owners_status) in [(None, 200), (Some("none"), 429)] {
        let app = TestApp::with(|flags| flags.trusted_proxies = setting.map(Into::into)).await;
        app.register("my-store").await;
        for _ in 0..10 {
            assert_eq!(log_in_through_proxy(&app, "203.0.113.9", WRONG).await, 401);
        }
        assert_eq!(log_in_through_proxy(&app, "203.0.113.9", PASSWORD).await, 429);
        assert_eq!(log_in_through_proxy(&app, "198.51.100.1", PASSWORD).await, owners_status);
    }
}

#[tokio::test]
async fn posing_as_each_known_client_in_turn_meets_a_limit_on_the_whole_account() {
    let (app, _, nobody) = start().await;
    let known = ["198.51.100.1", "198.51.100.2", "198.51.100.3"];
    for visitor in known {
        assert_eq!(log_in_through_proxy(&app, visitor, PASSWORD).await, 200);
    }
    assert_eq!(log_in_through_proxy(&app, known[0], WRONG).await, 401);
    wind(&app, "password-known", 49).await;
    assert_eq!(log_in_through_proxy(&app, known[1], WRONG).await, 401);
    assert_eq!(log_in_through_proxy(&app, known[2], WRONG).await, 429);

    nobody.reset_password(&app.reset_token(JOHN).await, NEW_PASSWORD).await.expect(200);
    assert_eq!(log_in_through_proxy(&app, known[2], NEW_PASSWORD).await, 200);
}

#[tokio::test]
async fn the_operator_can_turn_limits_off() {
    let app = TestApp::with(|flags| flags.rate_limits = Some("off".into())).await;
    let john = app.register("my-store").await;
    guess(&john, JOHN, 11).await;
    john.log_in(JOHN, PASSWORD).await.expect(200);
}
