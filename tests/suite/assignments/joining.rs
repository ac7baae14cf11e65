//! Assignments that come with an invitation, a join link or a request.

use muster::model::time::HOUR;
use serde_json::{Value, json};

use crate::support::{
    ADMIN,
    stores::{BERLIN, CLERK, GUEST, LYON, STORE_MANAGER},
    team::{Team, each},
};

fn offers() -> Value {
    json!([{"role_id": STORE_MANAGER, "resource": BERLIN}, {"role_id": CLERK, "resource": LYON}])
}

#[tokio::test]
async fn an_invitation_names_its_assignments_and_gives_those_whose_resource_is_still_there() {
    let team = Team::shop().await;
    let invite = async |offers| {
        team.owner
            .post("/team/invite", json!({"email": "maria@example.com", "role_id": GUEST, "role_assignments": offers}))
            .await
    };
    for bad in [
        json!([{"role_id": 1}]),
        json!([{"role_id": CLERK, "resource": "store:porto"}]),
        vec![json!({"role_id": CLERK}); 101].into(),
    ] {
        team.app.unchanged_by(invite(bad)).await.invalid_at(&["role_assignments"]);
    }
    invite(offers()).await.expect(201);
    let mail = team.app.mail_to("maria@example.com").await.remove(0);
    assert!(mail.text.contains("You will also be Store manager in Berlin and Clerk in Lyon."), "{}", mail.text);
    let waiting = team.owner.get("/team?status=pending&resource=store:lyon").await.expect(200);
    assert_eq!(waiting["total"], 1);

    team.owner.delete("/resources/store/lyon").await.expect(200);
    team.owner.put_store("lyon", "Another Lyon").await.expect(201);
    let token = mail.token("/invitations/accept").unwrap();
    let preview = team.app.anonymous().preview(&token).await.expect(200);
    assert!(
        preview.to_string().contains(r#""resource_name":"Berlin""#) && !preview.to_string().contains("Lyon"),
        "{preview}"
    );
    let maria =
        team.app.anonymous().signed_in_by(&team.app.anonymous().accept_as_new(&token, "Maria").await.expect(200));
    assert!(maria.may_in(BERLIN, "orders.refund").await && !maria.may_in(LYON, "orders.view").await);
}

#[tokio::test]
async fn an_offer_rests_on_what_its_sender_holds_there() {
    let team = Team::shop().await;
    let recruiter = team.owner.define_role("Recruiter", &["team.invite"]).await;
    let maria = team.add("maria", recruiter).await;
    let path = team.owner.give(maria.id, STORE_MANAGER, BERLIN).await.assignment_path();
    let terms = |resource| json!({"role_id": GUEST, "role_assignments": [{"role_id": CLERK, "resource": resource}]});
    maria.post("/team/join-links", terms(LYON)).await.refused(403, "permission_missing");
    let (_, link) = maria.new_join_link(terms(BERLIN)).await;
    let invitation = crate::support::provider::merged(terms(BERLIN), &json!({"email": "tom@example.com"}));
    maria.post("/team/invite", invitation).await.expect(201);
    let (token, cy) = (
        team.app.token_for("tom@example.com", "/invitations/accept").await,
        team.app.newcomer(&link, "cy@example.com").await,
    );

    team.owner.delete(&path).await.expect(200);
    team.app.anonymous().accept_as_new(&token, "Tom").await.refused(410, "invitation_stalled");
    cy.join(&link).await.refused(410, "join_link_stalled");
}

#[tokio::test]
async fn leaving_ends_them_and_a_link_does_not_give_back_one_that_was_taken_away() {
    let team = Team::shop().await;
    let (_, link) = team.owner.new_join_link(json!({"role_id": GUEST, "role_assignments": offers()})).await;
    let cy = team.app.newcomer(&link, "cy@example.com").await;
    cy.join(&link).await.expect(200);
    let held = team.owner.get("/team/role-assignments").await.expect(200)["role_assignments"].take();
    team.owner.delete(&format!("/team/role-assignments/{}", held[0]["id"])).await.expect(200);
    cy.trigger("/team/leave").await.expect(200);
    assert_eq!(team.owner.get("/team/role-assignments").await.expect(200)["role_assignments"], json!([]));
    assert_eq!(team.logged("member_left").await[0]["details"]["ended"], 1);

    let request = cy.join(&link).await.request_path(202);
    let recruiter = team.add("rex", team.owner.define_role("Recruiter", &["team.invite"]).await).await;
    assert_eq!(
        each(&recruiter.get(&request).await.expect(200)["request"]["role_assignments"], "/resource"),
        json!([BERLIN, LYON])
    );
    team.app.unchanged_by(recruiter.trigger(&format!("{request}/approve"))).await.refused(403, "permission_missing");
    team.owner.trigger(&format!("{request}/approve")).await.expect(200);
    assert!(cy.may_in(BERLIN, "orders.refund").await);
}

#[tokio::test]
async fn a_request_on_a_store_goes_to_its_manager_and_adds_a_role_there() {
    let team = Team::shop().await;
    let (maria, luc, tom) =
        (team.add("maria", GUEST).await, team.add("luc", GUEST).await, team.add("tom", GUEST).await);
    team.add("admin", ADMIN).await;
    team.owner.give(maria.id, STORE_MANAGER, BERLIN).await.expect(201);
    team.owner.give(luc.id, STORE_MANAGER, LYON).await.expect(201);
    let ask = async |resource| {
        tom.post(
            "/access-requests",
            json!({"role_id": CLERK, "resource": resource, "reason": "Stocktaking", "minutes": 60}),
        )
        .await
    };
    ask("store:porto").await.invalid_at(&["resource"]);
    let request = ask(BERLIN).await.request_path(201);
    for (name, count) in [("maria", 1), ("admin", 1), ("luc", 0)] {
        assert_eq!(team.subjects(&format!("{name}@example.com"), "requested access").await.len(), count, "{name}");
    }
    assert_eq!(luc.get("/access-requests").await.expect(200)["total"], 0);
    luc.trigger(&format!("{request}/approve")).await.refused(403, "permission_missing");
    let seen = maria.get("/access-requests").await.expect(200)["requests"][0].take();
    assert_eq!(
        (&seen["resource"], &seen["adds"], &seen["removes"]),
        (&json!(BERLIN), &json!(["orders.view"]), &json!([]))
    );

    maria.trigger(&format!("{request}/approve")).await.expect(200);
    assert!(tom.may_in(BERLIN, "orders.view").await && team.member(&tom).await["role"]["id"] == GUEST);
    team.app.advance(HOUR);
    assert!(!tom.may_in(BERLIN, "orders.view").await);
    let request = ask(BERLIN).await.request_path(201);
    for (resource, status) in [(LYON, "pending"), (BERLIN, "cancelled")] {
        let given = team.owner.give(tom.id, CLERK, resource).await.expect(201)["role_assignment"]["id"].take();
        assert_eq!(tom.get(&request).await.expect(200)["request"]["status"], status);
        team.owner.delete(&format!("/team/role-assignments/{given}")).await.expect(200);
    }
    let request = ask(LYON).await.request_path(201);
    team.owner.delete("/resources/store/lyon").await.expect(200);
    assert_eq!(tom.get(&request).await.expect(200)["request"]["status"], "cancelled");
}
