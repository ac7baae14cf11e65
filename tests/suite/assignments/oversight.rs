//! Reviews, lists and exports.

use muster::model::time::HOUR;
use serde_json::json;

use crate::support::{
    ADMIN, PASSWORD,
    review::Review,
    stores::{BERLIN, CLERK, GUEST, LYON, STORE_MANAGER},
    team::{Team, each, file, table, upload},
};

#[tokio::test]
async fn a_review_shows_assignments_and_ends_one_when_it_is_completed() {
    let team = Team::shop().await;
    let (maria, group) = (team.add("maria", GUEST).await, team.owner.define_group("Staff").await);
    team.owner.put_in_group(group, maria.id).await.expect(200);
    team.owner.give_group(group, CLERK, LYON).await.expect(201);
    team.owner.give(maria.id, STORE_MANAGER, BERLIN).await.expect(201);
    let review = Review::open(&team.owner).await;
    let line = review.line(&team.owner, &maria).await;
    let held = &line["role_assignments"];
    assert_eq!((each(held, "/resource"), each(held, "/group")), (json!([BERLIN, LYON]), json!([null, "Staff"])));
    assert!(line["sensitive_permissions"].as_array().unwrap().contains(&json!("orders.refund")));

    let ending = |place: usize| json!({"decision": "keep", "end_role_assignment_ids": [held[place]["id"]]});
    review.decide(&team.owner, maria.id, ending(1)).await.invalid_at(&["end_role_assignment_ids"]);
    review.decide(&team.owner, maria.id, ending(0)).await.expect(200);
    team.owner.give_group(group, CLERK, BERLIN).await.expect(201);
    review.post(&team.owner, "complete").await.refused(409, "review_stale");
    review.keep(&team.owner, &maria).await;
    assert!(maria.may_in(BERLIN, "orders.refund").await);
    review.post(&team.owner, "complete").await.expect(200);
    assert!(!maria.may_in(BERLIN, "orders.refund").await && maria.may_in(LYON, "orders.view").await);
    let record = table(&file(team.owner.get(&format!("{}/export", review.0)).await));
    let cell =
        "store_manager on store:berlin (ended); clerk on store:lyon through Staff; clerk on store:berlin through Staff";
    assert_eq!(record[1]["role_assignments"], cell);
}

#[tokio::test]
async fn a_line_whose_assignment_is_above_the_reviewer_is_exempt_and_holds_up_nothing() {
    let team = Team::shop().await;
    let (admin, maria) = (team.add("admin", ADMIN).await, team.add("maria", GUEST).await);
    team.owner.give(maria.id, team.owner.define_role("Closer", &["orders.close_books"]).await, LYON).await.expect(201);
    let review = Review::open(&admin).await;
    assert_eq!(review.line(&admin, &maria).await["exempt"], "above_ceiling");
    review.decide(&admin, maria.id, json!({"decision": "remove"})).await.refused(403, "above_ceiling");
    let page = admin.browser().open(&format!("/t/acme/reviews/{}", review.0.rsplit('/').next().unwrap())).await;
    assert!(page.text.contains("0 of 0 decided"), "{}", page.text);
    review.post(&admin, "complete").await.expect(200);
}

#[tokio::test]
async fn what_a_temporary_manager_gives_is_flagged_for_a_member_and_for_a_group() {
    let team = Team::shop().await;
    let (maria, tom, cy) = (team.add("maria", GUEST).await, team.add("tom", GUEST).await, team.add("cy", GUEST).await);
    let group = team.owner.define_group("Staff").await;
    team.owner.put_in_group(group, cy.id).await.expect(200);
    let cover =
        json!({"member_id": maria.id, "role_id": STORE_MANAGER, "resource": BERLIN, "until": team.app.now() + HOUR});
    team.owner.post("/team/role-assignments", cover).await.expect(201);
    maria.give(tom.id, CLERK, BERLIN).await.expect(201);
    maria.give_group(group, CLERK, BERLIN).await.expect(201);
    let review = Review::open(&team.owner).await;
    for (mate, is_flagged) in [(&tom, true), (&cy, true), (&maria, false)] {
        let codes = review.line(&team.owner, mate).await["reason_codes"].take();
        assert_eq!(codes.as_array().unwrap().contains(&json!("granted_on_temporary_role")), is_flagged);
    }
}

#[tokio::test]
async fn lists_and_exports_know_of_them_and_erasure_forgets_who_gave_one() {
    let team = Team::shop().await;
    let (admin, maria, tom) =
        (team.add("zebedee", ADMIN).await, team.add("maria", GUEST).await, team.add("tom", GUEST).await);
    assert!(table(&file(team.owner.get("/team/export").await))[0].get("role_assignments").is_none());
    let (group, until) = (team.owner.define_group("Staff").await, team.app.now() + HOUR);
    team.owner.put_in_group(group, tom.id).await.expect(200);
    team.owner.give_group(group, CLERK, BERLIN).await.expect(201);
    let cover = json!({"member_id": maria.id, "role_id": STORE_MANAGER, "resource": BERLIN, "until": until});
    let path = admin.post("/team/role-assignments", cover).await.assignment_path();
    for (query, names) in [
        ("resource=store:berlin", json!(["maria", "tom"])),
        ("resource=store:lyon", json!([])),
        ("flag=ending", json!(["maria"])),
        ("flag=no_two_factor", json!(["John Owner", "zebedee", "maria"])),
    ] {
        let found = team.owner.get(&format!("/team?per_page=10&{query}")).await.expect(200);
        assert_eq!(
            (each(&found["members"], "/user/name"), &found["total"]),
            (names.clone(), &json!(names.as_array().unwrap().len()))
        );
    }
    let export = file(team.owner.get("/team/export").await);
    assert_eq!(table(&export)[2]["role_assignments"], format!("store_manager on store:berlin until {until}"));
    assert_eq!(upload(&team.owner, "dry_run=true", export).await.expect(200)["rows"][2]["role"], "guest");
    assert!(file(maria.get("/auth/me/export").await).contains(r#""resource": "store:berlin""#));

    admin.call("DELETE", "/auth/me", json!({"password": PASSWORD})).await.expect(200);
    team.app.operator_key().await.post("/operator/erasures", json!({"email": "zebedee@example.com"})).await.expect(200);
    assert_eq!(team.owner.get(&path).await.expect(200)["role_assignment"]["assigned_by"]["name"], "Erased user");
}
