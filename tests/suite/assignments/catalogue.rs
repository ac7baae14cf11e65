//! Moving from the default roles to the product's.

use muster::{
    model::time::HOUR,
    server::{
        settings::{Flags, Settings},
        startup,
    },
};
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, MANAGER, VIEWER,
    company::Company,
    stores::{CLERK, GUEST, SHOP, STORE_MANAGER, use_catalogue},
    team::{Team, each, may, upload},
};

#[tokio::test]
async fn the_products_roles_are_system_roles_by_name_and_title() {
    let team = Team::shop().await;
    let roles = team.owner.get("/team/roles").await.expect(200)["roles"].take();
    assert_eq!(each(&roles, "/name"), json!(["admin", "store_manager", "clerk", "guest"]));
    assert_eq!((&roles[1]["title"], &roles[1]["is_system"]), (&json!("Store manager"), &json!(true)));
    team.owner.send_invitation("gone@example.com", VIEWER).await.invalid_at(&["role_id"]);
    team.owner.delete(&format!("/team/roles/{CLERK}")).await.refused(403, "system_role");
    for name in ["Store_Manager", "store  manager"] {
        team.owner.post("/team/roles", json!({"name": name, "permissions": []})).await.invalid_at(&["name"]);
    }

    let file = "email,role\nann@example.com,store_manager\nbob@example.com,Store manager\n";
    let rows = upload(&team.owner, "", file).await.expect(200)["rows"].take();
    assert_eq!(each(&rows, "/role"), json!(["store_manager", "store_manager"]));
    assert!(team.app.mail_to("ann@example.com").await[0].text.contains("as Store manager."));
    let page = team.owner.browser().open("/t/acme/team?dialog=invite").await;
    assert!(page.form("invite").values().contains(&("role_id".into(), GUEST.to_string())));
    assert!(team.owner.browser().open("/t/acme/activity").await.text.contains("ann@example.com as Store manager"));
}

#[tokio::test]
async fn replacing_moves_every_holder_once_and_history_keeps_the_old_roles() {
    let mut team = Team::verified().await;
    let (ann, bob) = (team.add("ann", MANAGER).await, team.add("bob", VIEWER).await);
    team.assign(&bob, AGENT, Some(team.app.now() + HOUR)).await;
    team.owner.give(ann.id, AGENT, Value::Null).await.expect(201);
    let offer = json!({"email": "cy@example.com", "role_id": AGENT, "role_assignments": [{"role_id": MANAGER}]});
    team.owner.post("/team/invite", offer).await.expect(201);
    team.owner.new_join_link(json!({"role_id": VIEWER})).await;
    team.owner.new_key("Till", AGENT).await;
    let request = bob.ask_for(MANAGER, None).await.request_path(201);
    let (before, former) = (team.app.now(), team.owner.clone());

    team.app.advance(60);
    for _ in 0..2 {
        team.restart_with_catalogue(SHOP).await;
    }
    let (owner, moved) = (&team.owner, team.member(&bob).await);
    assert_eq!(team.member(&ann).await["role"]["id"], STORE_MANAGER);
    assert_eq!((&moved["role"]["id"], &moved["fallback_role"]["id"]), (&json!(CLERK), &json!(GUEST)));
    for (path, pointer, name) in [
        ("/team/role-assignments", "/role_assignments/0/role/name", "clerk"),
        ("/team/invitations", "/invitations/0/role/name", "clerk"),
        ("/team/invitations", "/invitations/0/role_assignments/0/role/name", "store_manager"),
        ("/team/join-links", "/join_links/0/role/name", "guest"),
        ("/api-keys", "/api_keys/0/role/name", "clerk"),
    ] {
        assert_eq!(owner.get(path).await.expect(200).pointer(pointer).unwrap(), name, "{path}");
    }
    assert_eq!(team.sign_in("bob").await.get(&request).await.expect(200)["request"]["status"], "cancelled");
    assert!(may(&team.sign_in("ann").await, "orders.refund").await);
    let logged = team.logged("role_deleted").await;
    assert_eq!(each(&logged, "/details/replacement"), json!(["store_manager", "clerk", "guest"]));
    assert_eq!(each(&logged, "/details/by"), json!(["operator", "operator", "operator"]));

    for (at, names) in [(before, ["owner", "manager"]), (team.app.now(), ["owner", "store_manager"])] {
        let able = owner.get(&format!("/team/history?at={at}&permission=orders.refund")).await.expect(200);
        assert_eq!(each(&able["members"], "/role/name"), json!(names));
    }
    // An instance that still has the old roles would strand whoever it gave one to.
    former.send_invitation("late@example.com", VIEWER).await.refused(503, "database_unavailable");
}

#[tokio::test]
async fn a_role_that_is_still_held_stops_the_start_with_its_count() {
    let team = Team::verified().await;
    for name in ["ann", "bob"] {
        team.add(name, VIEWER).await;
    }
    team.owner.new_key("Till", VIEWER).await;
    let mut flags: Flags = team.app.flags();
    use_catalogue(&mut flags, &SHOP.replace(r#"replaces = ["viewer"]"#, ""));
    let settings = Settings::from_flags(&flags).unwrap();
    let opening = startup::open(&settings, std::sync::Arc::new(startup::SystemClock));
    let refusal = team.app.unchanged_by(opening).await.err().unwrap().to_string();
    assert!(refusal.contains("viewer (2 members, 1 API key)"), "{refusal}");
    let checking = muster::service::startup::check_catalogue(&team.app.app.db, &settings.catalogue, team.app.now());
    assert_eq!(team.app.unchanged_by(checking).await.unwrap_err().to_string(), refusal);
    let attaching = startup::attach(&settings).await.err().unwrap().to_string();
    assert!(attaching.starts_with("this installation has no role "), "{attaching}");
    team.add("cy", ADMIN).await;
}

#[tokio::test]
async fn a_directory_gives_the_default_role_and_its_group_carries_a_role_in_a_store() {
    let company = Company::with(|flags| use_catalogue(flags, SHOP), json!({"default_role_id": null})).await;
    let (owner, scim) = (&company.owner, company.owner.connect_directory().await);
    owner.put_store("berlin", "Berlin").await.expect(201);
    let (user, group) = (scim.add_user("ann").await, scim.add_group("Berlin staff", &[]).await);
    let id = crate::support::scim::id_of(&group).parse().unwrap();
    owner.give_group(id, STORE_MANAGER, "store:berlin").await.expect(201);
    let ann = company.sign_on(&crate::support::provider::employee("ann")).await;
    assert_eq!(ann.get("/team/me").await.expect(200)["member"]["role"]["id"], GUEST);
    for (op, is_allowed) in [("add", true), ("remove", false), ("add", true)] {
        scim.regroup(op, &group, &user).await;
        assert_eq!(ann.may_in("store:berlin", "orders.refund").await, is_allowed);
    }
    assert_eq!(scim.send("DELETE", &group, "").await.status, 204);
    assert!(!ann.may_in("store:berlin", "orders.refund").await);
}

#[tokio::test]
async fn an_organizations_role_keeps_a_name_that_the_catalogue_gains() {
    let team = Team::verified().await;
    team.owner.define_role("Clerk", &[]).await;
    let mut owner = team.app.instance_with(|flags| use_catalogue(flags, SHOP)).await.anonymous();
    (owner.token, owner.tenant) = (team.owner.token.clone(), team.owner.tenant.clone());
    let file = "email,role\nann@example.com,Clerk\nbob@example.com,clerk";
    let report = crate::support::team::upload(&owner, "dry_run=true", file).await.expect(200);
    assert_eq!(each(&report["rows"], "/role"), json!(["Clerk", "clerk"]));
}
