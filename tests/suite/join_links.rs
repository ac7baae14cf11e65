//! Join links: who gets in by one, and for how long.

use futures_util::future::join_all;
use muster::model::time::{DAY, HOUR};
use serde_json::json;

use crate::support::{
    ADMIN, AGENT, MANAGER, OWNER, PASSWORD, VIEWER, statuses,
    team::{OWNER_EMAIL, Team, each},
};

async fn recruiter(team: &Team) -> i64 {
    team.owner.define_role("Recruiter", &["team.invite"]).await
}

#[tokio::test]
async fn a_newcomer_registers_confirms_elsewhere_and_is_brought_back_although_sign_up_is_closed() {
    let team = Team::with(|flags| flags.signup = Some("closed".into())).await;
    let (path, token) = team.owner.new_join_link(json!({"role_id": AGENT, "domains": ["@Example.com"]})).await;
    let (url, mut laptop, mut phone) =
        (format!("/join?token={token}"), team.app.anonymous().browser(), team.app.anonymous().browser());
    let typed =
        |email| [("name", "Jane"), ("email", email), ("password", PASSWORD), ("password_confirmation", PASSWORD)];
    let refused = laptop.fill(&url, "register-to-join", &typed("jane@mail.example.com")).await;
    assert_eq!(refused.one(".field-error").text, "This link is only for email addresses at example.com.");
    assert!(laptop.fill(&url, "register-to-join", &typed("jane@example.com")).await.text.contains("Check your email"));

    let confirmation = format!("/verify-email?token={}", team.app.token_for("jane@example.com", "/verify-email").await);
    let sign_in = muster::web::with_query("/sign-in", "next", &confirmation);
    let page = phone.fill(&sign_in, "sign-in", &[("email", "jane@example.com"), ("password", PASSWORD)]).await;
    let page = phone.submit(&page, "confirm-address", &[]).await;
    assert_eq!(page.url, url);
    assert_eq!(phone.submit(&page, "join-by-link", &[]).await.url, "/t/acme");
    assert!(laptop.open(&url).await.text.contains("You are already a member."));

    let details = team.owner.get(&path).await.expect(200);
    assert_eq!(
        (each(&details["people"], "/user/email"), &details["join_link"]["uses"]),
        (json!(["jane@example.com"]), &json!(1))
    );
    assert_eq!(details["join_link"]["expires_at"], json!(team.app.now() + 7 * DAY));
    assert_eq!(each(&team.logged("member_joined").await, "/details/via"), json!(["join_link"]));
    team.sign_in("jane")
        .await
        .post("/tenants", json!({"id": "own", "name": "Own"}))
        .await
        .refused(403, "signup_closed");
}

#[tokio::test]
async fn joining_needs_a_confirmed_address_at_one_of_the_domains() {
    let team = Team::new().await;
    let (_, token) = team.owner.new_join_link(json!({"role_id": AGENT, "domains": ["bücher.example"]})).await;
    for (email, tenant, refusal) in
        [("a@bücher.example.net", "a", true), ("b@x.bücher.example", "b", true), ("c@bücher.example", "c", false)]
    {
        let person = team.app.register_address(email, tenant).await;
        team.app.unchanged_by(person.join(&token)).await.refused(403, "email_unverified");
        let stored = person.get("/auth/me").await.expect(200)["user"]["email"].take();
        let mail = team.app.take_mail().await.pop().unwrap();
        person.post("/auth/email/verify", json!({"token": mail.token("/verify-email")})).await.expect(200);
        let answer = person.join(&token).await;
        if refusal {
            answer.refused(403, "domain_not_allowed");
        } else {
            assert_eq!(answer.expect(200)["member"]["user"]["email"], stored);
        }
    }
}

#[tokio::test]
async fn a_link_is_made_under_the_ceiling_with_terms_that_make_sense() {
    let team = Team::new().await;
    let max = team.add("max", recruiter(&team).await).await;
    max.post("/team/join-links", json!({"role_id": ADMIN})).await.refused(403, "above_ceiling");
    let wrong = json!({"role_id": OWNER, "domains": ["example"], "max_uses": 0, "expires_at": team.app.now()});
    team.owner.post("/team/join-links", wrong).await.invalid_at(&["domains", "expires_at", "max_uses", "role_id"]);
    team.owner
        .post("/team/join-links", json!({"role_id": AGENT, "domain": "example.com"}))
        .await
        .invalid_at(&["domain"]);
    let (admins, _) = team.owner.new_join_link(json!({"role_id": ADMIN})).await;
    max.delete(&admins).await.refused(403, "above_ceiling");
}

#[tokio::test]
async fn a_link_ends_with_its_time_its_revocation_or_its_makers_authority() {
    let team = Team::new().await;
    let (ada, visitor) = (team.add("ada", ADMIN).await, team.app.anonymous());
    let (key_id, key) = team.owner.new_key("Script", ADMIN).await;
    let ((_, by_ada), (_, by_key)) =
        (ada.new_join_link(json!({"role_id": AGENT})).await, key.new_join_link(json!({"role_id": AGENT})).await);
    let (_, brief) = team.owner.new_join_link(json!({"role_id": AGENT, "expires_at": team.app.now() + HOUR})).await;
    let (path, revoked) = team.owner.new_join_link(json!({"role_id": AGENT})).await;
    let jane = team.app.newcomer(&by_ada, "jane@example.com").await;

    team.owner.delete(&path).await.expect(200);
    team.owner.delete(&format!("/api-keys/{key_id}")).await.expect(200);
    team.owner.patch(&ada.path, json!({"access_expires_at": team.app.now() + HOUR})).await.expect(200);
    team.app.advance(HOUR);
    for (token, code) in [
        (&by_ada, "join_link_stalled"),
        (&by_key, "join_link_stalled"),
        (&brief, "join_link_expired"),
        (&revoked, "join_link_revoked"),
    ] {
        jane.join(token).await.refused(410, code);
        visitor.register_to_join(token, "bob@example.com").await.refused(410, code);
    }
    let listed = team.owner.get("/team/join-links").await.expect(200);
    assert_eq!(each(&listed["join_links"], "/status"), json!(["stalled", "stalled", "revoked", "expired"]));
    team.act("reactivate", &ada).await;
    let operator = team.app.operator_key().await;
    operator.set_terms("acme", json!({"suspended": true})).await;
    jane.join(&by_ada).await.refused(403, "tenant_suspended");
    operator.set_terms("acme", json!({"suspended": false})).await;
    jane.join(&by_ada).await.expect(200);
}

#[tokio::test]
async fn a_race_for_the_last_use_or_the_last_seat_has_one_winner() {
    let team = Team::new().await;
    let ((_, once), (open_path, open)) = (
        team.owner.new_join_link(json!({"role_id": AGENT, "max_uses": 1})).await,
        team.owner.new_join_link(json!({"role_id": AGENT})).await,
    );
    let mut people = Vec::new();
    for name in ["a", "b", "c", "d"] {
        people.push(team.app.newcomer(&open, &format!("{name}@example.com")).await);
    }
    assert_eq!(statuses(&join_all(people.iter().map(|person| person.join(&once))).await), [200, 410, 410, 410]);
    team.app.operator_key().await.set_terms("acme", json!({"seat_limit": 3})).await;
    assert_eq!(statuses(&join_all(people.iter().map(|person| person.join(&open))).await), [200, 409, 409, 409]);
    assert_eq!(team.owner.get(&open_path).await.expect(200)["join_link"]["uses"], 1);
}

#[tokio::test]
async fn who_was_put_out_can_only_ask_and_a_suspension_holds() {
    let team = Team::new().await;
    let (path, token) = team.owner.new_join_link(json!({"role_id": AGENT})).await;
    let (jane, bob, lea) =
        (team.add("jane", VIEWER).await, team.add("bob", VIEWER).await, team.add("lea", VIEWER).await);
    team.act("suspend", &bob).await;
    bob.join(&token).await.refused(409, "already_member");
    bob.trigger("/team/leave").await.expect(200);
    assert_eq!(bob.join(&token).await.expect(202)["request"]["previously_removed"], true);
    lea.trigger("/team/leave").await.expect(200);
    lea.join(&token).await.expect(200);

    team.owner.delete(&jane.path).await.expect(200);
    jane.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    let jane = team.app.newcomer(&token, "jane@example.com").await;
    let request = jane.join(&token).await.request_path(202);
    jane.join(&token).await.refused(409, "request_open");
    jane.get("/authorize").await.refused(403, "not_a_member");
    team.owner.trigger(&format!("{request}/approve")).await.expect(200);
    assert_eq!(jane.get("/authorize").await.expect(200)["role"], "agent");
    let people = team.owner.get(&path).await.expect(200)["people"].take();
    assert_eq!(each(&people, "/user/name"), json!(["jane", "lea", "bob"]));
    assert_eq!(each(&people, "/joined_at"), json!([team.app.now(), team.app.now(), null]));
}

#[tokio::test]
async fn with_approval_the_seat_is_taken_when_someone_approves() {
    let team = Team::new().await;
    let (max, operator) = (team.add("max", recruiter(&team).await).await, team.app.operator_key().await);
    let (_, token) = team.owner.new_join_link(json!({"role_id": ADMIN, "approval": true})).await;
    let (jane, bob) =
        (team.app.newcomer(&token, "jane@example.com").await, team.app.newcomer(&token, "bob@example.com").await);
    let (janes, bobs) = (jane.join(&token).await.request_path(202), bob.join(&token).await.request_path(202));
    assert_eq!(
        team.subjects(OWNER_EMAIL, "requested").await,
        ["jane requested to join My Store", "bob requested to join My Store"]
    );
    assert_eq!(team.subjects("max@example.com", "requested").await, [""; 0]);
    assert!(jane.browser().open("/organizations").await.text.contains("is waiting for approval"));
    max.trigger(&format!("{janes}/approve")).await.refused(403, "above_ceiling");

    operator.set_terms("acme", json!({"seat_limit": 2})).await;
    team.app.unchanged_by(team.owner.trigger(&format!("{janes}/approve"))).await.refused(409, "seat_limit_reached");
    operator.set_terms("acme", json!({"seat_limit": null})).await;
    team.owner.send_invitation("jane@example.com", VIEWER).await.expect(201);
    team.owner.trigger(&format!("{janes}/approve")).await.expect(200);
    assert_eq!(team.owner.get("/team/invitations").await.expect(200)["total"], 0);
    assert_eq!(team.subjects("jane@example.com", "request").await, ["Your request to join My Store was approved"]);

    bob.accept_token(&team.app.invite(&team.owner, "bob@example.com", VIEWER).await).await.expect(200);
    team.owner.trigger(&format!("{bobs}/approve")).await.refused(409, "request_closed");
}

#[tokio::test]
async fn a_links_role_is_in_use_and_what_a_temporary_role_gave_is_flagged() {
    let team = Team::new().await;
    let (ada, desk) = (team.add("ada", recruiter(&team).await).await, team.owner.define_role("Desk", &[]).await);
    team.assign(&ada, ADMIN, Some(team.app.now() + HOUR)).await;
    let (_, token) = ada.new_join_link(json!({"role_id": desk})).await;
    let guest = team.owner.define_role("Guest", &[]).await;
    let refusal = team.owner.delete(&format!("/team/roles/{desk}")).await.refused(409, "role_in_use");
    assert!(refusal["message"].as_str().unwrap().contains("1 join link"), "{refusal}");
    team.owner.delete(&format!("/team/roles/{desk}?replacement_role_id={guest}")).await.expect(200);

    team.app.advance(HOUR);
    assert_eq!(
        team.app.newcomer(&token, "jane@example.com").await.join(&token).await.expect(200)["member"]["role"]["id"],
        guest
    );
    assert_eq!(team.logged("member_joined").await[0]["details"]["authority"], "temporary_role");
}

#[tokio::test]
async fn taking_over_an_unconfirmed_account_revokes_its_links() {
    let team = Team::new().await;
    let (_, token) = team.owner.new_join_link(json!({"role_id": ADMIN})).await;
    team.app.anonymous().reset_password(&team.app.reset_token(OWNER_EMAIL).await, PASSWORD).await.expect(200);
    team.app.anonymous().get(&format!("/join/preview?token={token}")).await.refused(410, "join_link_revoked");
}

#[tokio::test]
async fn a_link_sheds_no_end_date_no_demotion_and_no_earlier_address() {
    let team = Team::new().await;
    let ((_, token), end) = (team.owner.new_join_link(json!({"role_id": MANAGER})).await, team.app.now() + DAY);
    team.owner
        .post("/team/invite", json!({"email": "ann@example.com", "role_id": VIEWER, "access_expires_at": end}))
        .await
        .expect(201);
    let mut people = Vec::new();
    for name in ["ann", "bob", "cy"] {
        let person = team.app.newcomer(&token, &format!("{name}@example.com")).await;
        assert_eq!(
            person.join(&token).await.expect(200)["member"]["access_expires_at"],
            json!((name == "ann").then_some(end))
        );
        people.push(person);
    }
    team.owner.assign_role(&people[1].member_path().await, VIEWER).await.expect(200);
    for person in &people[..2] {
        person.trigger("/team/leave").await.expect(200);
        person.join(&token).await.expect(202);
    }
    people[2].post("/auth/email/change", json!({"email": "cy@example.org", "password": PASSWORD})).await.expect(200);
    team.app.follow_confirmation(&people[2], "cy@example.org").await.expect(200);
    team.owner.delete(&people[2].member_path().await).await.expect(200);
    team.app.newcomer(&token, "cy@example.com").await.join(&token).await.expect(202);
}

#[tokio::test]
async fn approval_looks_at_the_address_again_and_a_link_ends_with_the_role_that_allowed_it() {
    let team = Team::new().await;
    let (vic, end) = (team.add("vic", VIEWER).await, team.app.now() + HOUR);
    team.assign(&vic, ADMIN, Some(end)).await;
    let (path, token) =
        vic.new_join_link(json!({"role_id": AGENT, "domains": ["example.com"], "approval": true})).await;
    assert_eq!(team.owner.get(&path).await.expect(200)["join_link"]["expires_at"], json!(end));
    let jane = team.app.newcomer(&token, "jane@example.com").await;
    let request = jane.join(&token).await.request_path(202);
    jane.post("/auth/email/change", json!({"email": "jane@example.org", "password": PASSWORD})).await.expect(200);
    team.app.follow_confirmation(&jane, "jane@example.org").await.expect(200);
    team.app.unchanged_by(team.owner.trigger(&format!("{request}/approve"))).await.refused(409, "domain_not_allowed");
}
