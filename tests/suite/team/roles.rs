//! What the five system roles hold.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Caller, TestApp};

async fn permissions(caller: &Caller, role_id: i64) -> Vec<Value> {
    let role = caller.get(&format!("/team/roles/{role_id}")).await.expect(200);
    let groups = role["permission_groups"].as_array().unwrap();
    let held: Vec<_> = groups.iter().flat_map(|group| group["permissions"].as_array().unwrap().clone()).collect();
    assert_eq!(role["role"]["permissions_count"], held.len());
    held
}

async fn system_roles() -> [Vec<Value>; 5] {
    let app = TestApp::new().await;
    let owner = app.register("my-store").await;
    futures_util::future::join_all((1..=5).map(|id| permissions(&owner, id))).await.try_into().unwrap()
}

fn names(permissions: &[Value]) -> BTreeSet<&str> {
    permissions.iter().map(|permission| permission["name"].as_str().unwrap()).collect()
}

#[tokio::test]
async fn the_grid_of_roles_and_permissions_is_as_committed() {
    let roles = system_roles().await;
    let line = |id: &str, name: &str, marks: [&str; 6]| {
        format!("{id:>2} {name:<24} {}", marks.map(|mark| format!("{mark:<9}")).join(" ")).trim_end().to_owned()
    };
    let mut grid = vec![line("id", "permission", ["sensitive", "owner", "admin", "manager", "agent", "viewer"])];
    for permission in &roles[0] {
        let [owner, admin, manager, agent, viewer] = roles.each_ref().map(|role| role.contains(permission));
        let marks = [permission["is_sensitive"] == true, owner, admin, manager, agent, viewer];
        let name = permission["name"].as_str().unwrap();
        grid.push(line(&permission["id"].to_string(), name, marks.map(|is_set| if is_set { "x" } else { "." })));
    }
    insta::assert_snapshot!("grid", grid.join("\n"));
}

#[tokio::test]
async fn each_role_holds_less_than_the_one_above() {
    let roles = system_roles().await;
    let [owner, admin, manager, agent, viewer] = roles.each_ref().map(|role| names(role));
    assert_eq!([owner.len(), admin.len(), manager.len()], [70, 66, 39]);
    assert!(owner.difference(&admin).all(|name| name.starts_with("billing.")));
    assert!(manager.is_subset(&admin) && agent.is_subset(&manager) && viewer.is_subset(&manager));
    assert!(viewer.iter().all(|name| name.rsplit('.').next() == Some("view")));
    assert!(roles[4].iter().all(|permission| permission["is_sensitive"] == false));
}

#[tokio::test]
async fn below_admin_the_team_can_only_be_looked_at() {
    let own = ["dashboard", "team", "roles", "activity", "settings", "api_keys", "webhooks"];
    let [_, _, manager, agent, viewer] = system_roles().await.map(|role| {
        let is_own = |name: &&str| own.contains(&name.split('.').next().unwrap());
        names(&role).into_iter().filter(is_own).map(str::to_owned).collect::<Vec<_>>()
    });
    assert_eq!(manager, ["activity.view", "dashboard.view", "roles.view", "team.view"]);
    assert_eq!(viewer, manager);
    assert_eq!(agent, manager[1..]);
}
