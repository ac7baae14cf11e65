//! A member's request for a role.

use futures_util::future::join_all;
use muster::model::time::{DAY, HOUR};
use serde_json::json;

use crate::support::{
    ADMIN, AGENT, MANAGER, OWNER, VIEWER, statuses,
    team::{OWNER_EMAIL, Team, each, may},
};

#[tokio::test]
async fn approval_lends_the_role_from_then_on_and_the_log_keeps_why_and_by_whom() {
    let team = Team::new().await;
    let (refunds, jane, ada) = (
        team.owner.define_role("Refunds", &["orders.refund"]).await,
        team.add("jane", AGENT).await,
        team.add("ada", ADMIN).await,
    );
    team.add("vic", VIEWER).await;
    let path = jane.ask_for(refunds, Some(120)).await.request_path(201);
    for (reader, told) in [(OWNER_EMAIL, 1), ("ada@example.com", 1), ("vic@example.com", 0), ("jane@example.com", 0)] {
        assert_eq!(team.subjects(reader, "jane requested access").await.len(), told, "{reader}");
    }
    assert_eq!(ada.get(&path).await.expect(200)["request"]["adds"], json!(["orders.refund"]));
    assert_eq!(ada.get("/team/attention").await.expect(200)["findings"][0]["topic"], "access_requests");
    let overview = ada.browser().open("/t/acme").await;
    assert!(
        ["Month end", "for 2 hours", "orders.refund"].iter().all(|text| overview.one(".request").text.contains(text))
    );

    team.app.advance(5 * HOUR);
    ada.trigger(&format!("{path}/approve")).await.expect(200);
    let entry = team.logged("access_request_approved").await[0].take();
    assert_eq!(
        json!([entry["actor"]["name"], entry["subject"]["name"], entry["details"]["reason"]]),
        json!(["ada", "jane", "Month end"])
    );
    assert_eq!(team.subjects("jane@example.com", "Your").await, ["Your request for access in My Store was approved"]);
    team.app.advance(2 * HOUR - 1);
    assert!(may(&jane, "orders.refund").await);
    team.app.advance(1);
    assert_eq!(jane.get("/authorize").await.expect(200)["role"], "agent");
}

#[tokio::test]
async fn deciding_takes_what_granting_by_hand_would_and_is_never_for_the_requester() {
    let team = Team::new().await;
    let (steward, guest) =
        (team.owner.define_role("Steward", &["team.assign_role"]).await, team.owner.define_role("Guest", &[]).await);
    let (sam, gus, ada) = (team.add("sam", steward).await, team.add("gus", guest).await, team.add("ada", ADMIN).await);
    let (upwards, from_above) =
        (gus.ask_for(AGENT, None).await.request_path(201), ada.ask_for(guest, None).await.request_path(201));
    for verb in ["approve", "deny"] {
        sam.trigger(&format!("{upwards}/{verb}")).await.refused(403, "above_ceiling");
        sam.trigger(&format!("{from_above}/{verb}")).await.refused(403, "above_ceiling");
        ada.trigger(&format!("{from_above}/{verb}")).await.refused(403, "self_protected");
        ada.through_new_key(ADMIN).await.trigger(&format!("{from_above}/{verb}")).await.refused(403, "self_protected");
    }
    sam.get(&upwards).await.refused(404, "not_found");
    sam.delete(&upwards).await.refused(404, "not_found");
    for (reader, names) in [
        (&*sam, json!([])),
        (&*gus, json!(["gus"])),
        (&*ada, json!(["ada", "gus"])),
        (&team.owner, json!(["ada", "gus"])),
    ] {
        assert_eq!(each(&reader.get("/access-requests").await.expect(200)["requests"], "/user/name"), names);
    }
    assert_eq!(gus.get(&upwards).await.expect(200)["request"]["adds"], json!([]), "gus may not see what roles hold");

    ada.post(&format!("{upwards}/deny"), json!({"note": "Ask <b>Sam</b>"})).await.expect(200);
    assert!(team.app.mail_to("gus@example.com").await.pop().unwrap().text.contains("Ask <b>Sam</b>"));
    assert_eq!(team.member(&gus).await["role"]["id"], guest);
}

#[tokio::test]
async fn a_request_names_another_role_a_reason_and_a_span_that_makes_sense() {
    let team = Team::new().await;
    let jane = team.add("jane", AGENT).await;
    jane.post("/access-requests", json!({"role_id": OWNER, "reason": " ", "minutes": 0}))
        .await
        .invalid_at(&["minutes", "reason", "role_id"]);
    jane.ask_for(AGENT, None).await.invalid_at(&["role_id"]);
    jane.post("/access-requests", json!({"role_id": ADMIN, "reason": "Audit", "hours": 2}))
        .await
        .invalid_at(&["hours"]);
    team.owner.ask_for(ADMIN, None).await.refused(403, "owner_protected");
}

#[tokio::test]
async fn one_request_is_open_at_a_time_and_has_one_answer() {
    let team = Team::new().await;
    let (jane, ada) = (team.add("jane", VIEWER).await, team.add("ada", ADMIN).await);
    let asked = join_all([AGENT, MANAGER, ADMIN].map(|role| jane.ask_for(role, None))).await;
    assert_eq!(statuses(&asked), [201, 409, 409]);
    let path = asked.iter().find(|answer| answer.status == 201).unwrap().request_path(201);
    let (approve, deny) = (format!("{path}/approve"), format!("{path}/deny"));
    let answers = tokio::join!(
        ada.trigger(&approve),
        team.owner.trigger(&deny),
        team.owner.trigger(&approve),
        jane.delete(&path)
    );
    assert_eq!(statuses(&<[_; 4]>::from(answers)), [200, 409, 409, 409]);
    let is_approved = jane.get(&path).await.expect(200)["request"]["status"] == "approved";
    assert_eq!(team.member(&jane).await["role"]["id"] != VIEWER, is_approved);
}

#[tokio::test]
async fn a_request_lapses_and_ends_with_what_it_was_about() {
    let team = Team::new().await;
    let (jane, desk) = (team.add("jane", VIEWER).await, team.owner.define_role("Desk", &[]).await);
    let fate = async |path: &str| {
        team.owner.trigger(&format!("{path}/approve")).await.refused(409, "request_closed")["message"].take()
    };
    let lapsed = jane.ask_for(AGENT, None).await.request_path(201);
    team.app.advance(7 * DAY);
    assert_eq!(fate(&lapsed).await, "This request has expired.");

    let of_deleted_role = jane.ask_for(desk, None).await.request_path(201);
    team.owner.delete(&format!("/team/roles/{desk}")).await.expect(200);
    let granted_by_hand = jane.ask_for(AGENT, Some(60)).await.request_path(201);
    team.assign(&jane, MANAGER, None).await;
    let before_suspension = jane.ask_for(ADMIN, None).await.request_path(201);
    team.act("suspend", &jane).await;
    team.act("reactivate", &jane).await;
    let before_leaving = jane.ask_for(ADMIN, None).await.request_path(201);
    jane.trigger("/team/leave").await.expect(200);
    for path in [of_deleted_role, granted_by_hand, before_suspension, before_leaving] {
        assert_eq!(fate(&path).await, "This request was already cancelled.", "{path}");
    }
}

#[tokio::test]
async fn requests_and_their_mail_are_limited() {
    let team = Team::new().await;
    team.add("ada", ADMIN).await;
    for name in ["a", "b", "c", "d", "e", "f"] {
        let member = team.add(name, VIEWER).await;
        for _ in 0..10 {
            member.delete(&member.ask_for(AGENT, None).await.request_path(201)).await.expect(200);
        }
        let refusal = member.ask_for(AGENT, None).await.refused(429, "rate_limited");
        assert_eq!(refusal["message"], "You have requested access too often. Try again in 24 hours.");
    }
    assert_eq!(team.subjects("ada@example.com", "requested access").await.len(), 50);
}

#[tokio::test]
async fn a_page_that_lacks_a_permission_offers_the_smallest_role_that_has_it() {
    let team = Team::new().await;
    let (auditor, jane) = (team.owner.define_role("Auditor", &["team.review"]).await, team.add("jane", VIEWER).await);
    let mut browser = jane.browser();
    let refusal = browser.open("/t/acme/reviews").await;
    let offer = refusal.link("Request access");
    let page = browser.fill(offer.attribute("href").unwrap(), "request-access", &[("reason", "Quarter end")]).await;
    assert!(page.text.contains("You requested the Auditor role for 4 hours"), "{}", page.text);
    assert_eq!(team.owner.get("/access-requests").await.expect(200)["requests"][0]["role"]["id"], auditor);
}

#[tokio::test]
async fn an_approver_can_grant_less_time_and_never_more() {
    let team = Team::new().await;
    let jane = team.add("jane", VIEWER).await;
    let approve = jane.ask_for(ADMIN, Some(120)).await.request_path(201) + "/approve";
    team.owner.post(&approve, json!({"minutes": 121})).await.invalid_at(&["minutes"]);
    team.owner.post(&approve, json!({"hours": 1})).await.invalid_at(&["hours"]);
    assert_eq!(team.owner.post(&approve, json!({"minutes": 60})).await.expect(200)["request"]["minutes"], 60);
    assert_eq!(team.member(&jane).await["role_until"], json!(team.app.now() + HOUR));
}
