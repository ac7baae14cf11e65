use futures_util::future::join_all;
use muster::model::time::DAY;
use serde_json::json;

use crate::support::{
    Caller, VIEWER, statuses,
    team::{Team, each, upload},
};

const FULL: &str = "seat_limit_reached";

async fn used(team: &Team) -> i64 {
    team.owner.get("/tenant").await.expect(200)["tenant"]["seats_used"].as_i64().unwrap()
}

async fn limited(team: &Team, seats: i64) -> Caller {
    let key = team.app.operator_key().await;
    key.set_terms("acme", json!({"seat_limit": seats})).await;
    key
}

#[tokio::test]
async fn whatever_would_take_a_seat_past_the_limit_is_refused() {
    let team = Team::new().await;
    let (app, owner, ann) = (&team.app, &team.owner, team.add("ann", VIEWER).await);
    team.act("suspend", &ann).await;
    app.invite(owner, "late@example.com", VIEWER).await;
    app.advance(7 * DAY);
    app.invite(owner, "bob@example.com", VIEWER).await;
    let key = limited(&team, 2).await;
    let (late, newcomer) = (owner.invitation_path("late@example.com").await, key.create_user("cy@example.com").await);
    assert_eq!(used(&team).await, 2, "neither a suspended member nor an expired invitation has a seat");

    let refusals = async {
        let refusal = owner.send_invitation("cy@example.com", VIEWER).await.refused(409, FULL);
        assert_eq!(
            refusal["message"],
            "This organization uses 2 of 2 seats, and none is free. Cancel an invitation or suspend a member to free \
             one, or ask whoever runs this server for more."
        );
        owner.send_invitation("late@example.com", VIEWER).await.refused(409, FULL);
        owner.trigger(&format!("{late}/resend")).await.refused(409, FULL);
        owner.trigger(&format!("{}/reactivate", ann.path)).await.refused(409, FULL);
        upload(owner, "role_id=5", "cy@example.com").await.refused(409, FULL);
        key.add_to("acme", newcomer, VIEWER).await.refused(409, FULL);
        let heir = json!({"user_id": key.find_user("ann@example.com").await["id"]});
        key.post("/operator/tenants/acme/owner", heir).await.refused(409, FULL);
    };
    app.unchanged_by(Box::pin(refusals)).await;

    let bob = owner.invitation_path("bob@example.com").await;
    owner.trigger(&format!("{bob}/resend")).await.expect(200);
    owner.delete(&bob).await.expect(200);
    team.act("reactivate", &ann).await;
    assert_eq!(used(&team).await, 2);
}

#[tokio::test]
async fn a_lower_limit_removes_nobody_and_an_invitation_keeps_its_seat() {
    let team = Team::new().await;
    let (app, ann) = (&team.app, team.add("ann", VIEWER).await);
    let token = app.invite(&team.owner, "bob@example.com", VIEWER).await;
    app.invite(&team.owner, "cy@example.com", VIEWER).await;
    let key = limited(&team, 1).await;
    ann.get("/authorize").await.expect(200);
    app.anonymous().accept_as_new(&token, "Bob").await.expect(200);
    key.add_to("acme", key.create_user("cy@example.com").await, VIEWER).await.expect(201);
    assert_eq!(used(&team).await, 4);
    assert_eq!(key.get("/operator/tenants/acme").await.expect(200)["tenant"]["seats_used"], 4);
}

#[tokio::test]
async fn the_last_seat_has_one_winner_across_instances_and_ways_in() {
    let team = Team::new().await;
    let (ann, second) = (team.add("ann", VIEWER).await, team.app.second_instance().await);
    team.act("suspend", &ann).await;
    let key = limited(&team, 1).await;
    let elsewhere = second.anonymous().naming_tenant("acme").signed_in_by(&json!({"access_token": team.owner.token}));
    for round in 0..5 {
        let newcomer = key.create_user(&format!("added{round}@example.com")).await;
        key.set_terms("acme", json!({"seat_limit": round + 2})).await;
        let addresses: Vec<_> = (0..4).map(|number| format!("guest{round}-{number}@example.com")).collect();
        let senders = [&team.owner, &elsewhere].into_iter().cycle();
        let (mut answers, added, imported) = tokio::join!(
            join_all(senders.zip(&addresses).map(|(sender, address)| sender.send_invitation(address, VIEWER))),
            key.add_to("acme", newcomer, VIEWER),
            upload(&elsewhere, "role_id=5", format!("imported{round}@example.com")),
        );
        answers.extend([added, imported]);
        assert!(matches!(statuses(&answers)[..], [200 | 201, 409, 409, 409, 409, 409]), "{answers:?}");
        assert_eq!(used(&team).await, round + 2);
    }
}

#[tokio::test]
async fn a_batch_fills_the_free_seats_and_a_file_is_sent_whole_or_not_at_all() {
    let team = Team::new().await;
    let (ann, bob) = (team.add("ann", VIEWER).await, team.add("bob", VIEWER).await);
    let batch = |action| team.owner.post("/team/members/bulk", json!({"action": action, "ids": [ann.id, bob.id]}));
    batch("suspend").await.expect(200);
    limited(&team, 2).await;

    let file = "cy@example.com\ndi@example.com\nann@example.com";
    let preview = upload(&team.owner, "role_id=5&dry_run=true", file).await.expect(200);
    assert_eq!(each(&preview["rows"], "/outcome"), json!(["invited", "invalid", "already_member"]));
    assert_eq!(preview["exceeds_seat_limit"], true);
    team.app.unchanged_by(upload(&team.owner, "role_id=5", file)).await.refused(409, FULL);

    let result = batch("reactivate").await.expect(200);
    assert_eq!((&result["done"], each(&result["skipped"], "/code")), (&json!([ann.id]), json!([FULL])));
}

#[tokio::test]
async fn seats_show_to_those_who_invite_and_only_with_a_limit() {
    let team = Team::new().await;
    let ann = team.add("ann", VIEWER).await;
    let shows_seats =
        async |caller: &Caller, path| caller.browser().open(path).await.one("main").text.contains(" of 20 seats");
    assert!(!team.owner.browser().open("/t/acme").await.one("main").text.contains("Seats"));
    limited(&team, 20).await;
    for path in ["/t/acme", "/t/acme/team"] {
        assert!(shows_seats(&team.owner, path).await && !shows_seats(&ann, path).await);
    }
    let overview = team.owner.browser().open("/t/acme").await;
    let link = overview.link("View active members");
    assert_eq!(link.attribute("href"), Some("/t/acme/team?status=active"));
}

#[tokio::test]
async fn a_default_limit_holds_for_what_people_create_themselves() {
    let Team { app, owner } = Team::with(|flags| flags.default_seat_limit = Some("1".into())).await;
    let key = app.operator_key().await;
    owner.post("/tenants", json!({"id": "second", "name": "Second"})).await.expect(201);
    for tenant in ["acme", "second"] {
        owner.naming_tenant(tenant).send_invitation("ann@example.com", VIEWER).await.refused(409, FULL);
    }
    let made = key.post("/operator/tenants", json!({"id": "third", "name": "Third", "owner_id": 1})).await.expect(201);
    assert_eq!(made["tenant"]["seat_limit"], json!(null));
}
