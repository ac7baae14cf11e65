//! Who may give and end assignments, and act on those who have them.

use serde_json::{Value, json};

use crate::support::{
    ADMIN,
    stores::{BERLIN, CLERK, GUEST, LYON, STORE_MANAGER},
    team::{Team, each, upload},
};

#[tokio::test]
async fn a_stores_manager_manages_that_stores_people_and_no_others() {
    let team = Team::shop().await;
    let (maria, tom) = (team.add("maria", GUEST).await, team.add("tom", GUEST).await);
    let closer = team.owner.define_role("Closer", &["orders.close_books"]).await;
    team.owner.give(maria.id, STORE_MANAGER, BERLIN).await.expect(201);
    let in_lyon = team.owner.give(tom.id, CLERK, LYON).await.assignment_path();
    let refusals = async {
        maria.give(tom.id, STORE_MANAGER, LYON).await.refused(403, "permission_missing");
        maria.give(tom.id, CLERK, Value::Null).await.refused(403, "permission_missing");
        maria.give(tom.id, closer, BERLIN).await.refused(403, "above_ceiling");
        maria.give(maria.id, CLERK, BERLIN).await.refused(403, "self_protected");
        maria.give(tom.id, 1, BERLIN).await.invalid_at(&["role_id"]);
        maria.assign_role(&tom.path, CLERK).await.refused(403, "permission_missing");
        for path in [&in_lyon, "/team/role-assignments", "/team/role-assignments?resource=store:lyon", "/team"] {
            maria.get(path).await.refused(403, "permission_missing");
        }
        maria.delete(&in_lyon).await.refused(403, "permission_missing");
    };
    team.app.unchanged_by(refusals).await;
    let path = maria.give(tom.id, STORE_MANAGER, BERLIN).await.assignment_path();
    let here = maria.get("/team/role-assignments?resource=store:berlin").await.expect(200);
    assert_eq!(each(&here["role_assignments"], "/user/name"), json!(["maria", "tom"]));
    maria.delete(&path).await.expect(200);
}

#[tokio::test]
async fn an_admin_gives_nothing_above_them_through_a_group() {
    let team = Team::shop().await;
    let (admin, tom) = (team.add("admin", ADMIN).await, team.add("tom", GUEST).await);
    let (closer, group) =
        (team.owner.define_role("Closer", &["orders.close_books"]).await, team.owner.define_group("Books").await);
    let invitation = |email| json!({"email": email, "role_id": GUEST, "group_ids": [group]});
    admin.post("/team/invite", invitation("early@example.com")).await.expect(201);
    team.owner.give_group(group, closer, BERLIN).await.expect(201);
    let refusals = async {
        let bulk = json!({"action": "add_to_groups", "ids": [tom.id], "group_ids": [group]});
        for answer in [
            admin.put_in_group(group, tom.id).await,
            admin.post("/team/members/bulk", bulk).await,
            admin.post("/team/invite", invitation("late@example.com")).await,
            admin.delete(&format!("/team/groups/{group}")).await,
            admin.delete("/resources/store/berlin").await,
        ] {
            answer.refused(403, "above_ceiling");
        }
        let rows =
            upload(&admin, "", "email,role,groups\nx@example.com,guest,Books\n").await.expect(200)["rows"].take();
        assert!(rows[0]["message"].as_str().unwrap().starts_with("This group's roles"), "{rows}");
    };
    team.app.unchanged_by(refusals).await;
    let status = async || admin.get("/team/invitations").await.expect(200)["invitations"][0]["status"].take();
    assert_eq!(status().await, "stalled");
    team.owner.give(admin.id, closer, BERLIN).await.expect(201);
    assert_eq!(status().await, "pending");
    admin.put_in_group(group, tom.id).await.expect(200);
}

#[tokio::test]
async fn deleting_a_role_moves_its_assignments_and_offers() {
    let team = Team::shop().await;
    let (admin, tom) = (team.add("admin", ADMIN).await, team.add("tom", GUEST).await);
    let desk = team.owner.define_role("Desk", &["orders.refund"]).await;
    for (role, store) in [(desk, BERLIN), (desk, LYON), (CLERK, LYON)] {
        team.owner.give(tom.id, role, store).await.expect(201);
    }
    let offer =
        json!({"email": "cy@example.com", "role_id": GUEST, "role_assignments": [{"role_id": desk, "resource": LYON}]});
    team.owner.post("/team/invite", offer).await.expect(201);
    let (own, path) = (team.owner.give(admin.id, desk, BERLIN).await.assignment_path(), format!("/team/roles/{desk}"));
    admin.patch(&path, json!({"name": "Mine"})).await.refused(403, "self_protected");
    team.owner.delete(&own).await.expect(200);

    let refusal = admin.delete(&path).await.refused(409, "role_in_use");
    assert!(refusal["message"].as_str().unwrap().contains("2 assignments and 1 pending assignment"), "{refusal}");
    admin.delete(&format!("{path}?replacement_role_id={CLERK}")).await.expect(200);
    let held =
        tom.get(&format!("/team/role-assignments?member_id={}", tom.id)).await.expect(200)["role_assignments"].take();
    assert_eq!(
        (each(&held, "/role/name"), each(&held, "/resource")),
        (json!(["clerk", "clerk"]), json!([LYON, BERLIN]))
    );
    let invitations = admin.get("/team/invitations").await.expect(200);
    assert_eq!(invitations["invitations"][0]["role_assignments"][0]["role"]["id"], CLERK);
}

#[tokio::test]
async fn a_member_has_a_thousand_assignments_at_most_and_a_large_role_still_moves() {
    let team = Team::shop().await;
    let (tom, desk) = (team.add("tom", GUEST).await, team.owner.define_role("Desk", &[]).await);
    team.owner.give(tom.id, desk, BERLIN).await.expect(201);
    let copies = muster::db::sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 999)
         INSERT INTO role_assignments (tenant_id, group_id, member_id, role_id, resource, assigned_by, created_at)
         SELECT tenant_id, 0, member_id, role_id, 'store:' || i, assigned_by, created_at FROM role_assignments, n",
    );
    copies.run(&mut team.app.app.db.writer()).await.unwrap();
    team.owner.give(tom.id, CLERK, LYON).await.refused(409, "too_many_assignments");
    team.owner.delete(&format!("/team/roles/{desk}?replacement_role_id={CLERK}")).await.expect(200);
    let moved =
        muster::db::sql("SELECT COUNT(*) FROM role_assignments WHERE ended_at = 0 AND role_id = $1").bind(CLERK);
    assert_eq!(moved.one::<i64>(&mut team.app.app.db.reader()).await.unwrap(), 1000);
}
