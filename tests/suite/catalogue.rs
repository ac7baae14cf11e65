//! The operator's own permissions.

use std::collections::BTreeMap;

use muster::{
    model::catalogue::COMMERCE,
    server::settings::{Flags, Settings},
};
use serde_json::{Value, json};

use crate::support::{
    AGENT,
    team::{Team, each, may},
};

const READ: &str = r#"{ name = "pages.read", description = "Read pages", roles = ["admin", "agent"] }"#;
const WRITE: &str = r#"{ name = "pages.write", description = "Write pages", roles = ["admin"] }"#;
const ERASE: &str = r#"{ name = "pages.erase", description = "Erase pages", sensitive = true }"#;

fn wiki(permissions: &[&str]) -> String {
    format!("[[groups]]\nslug = \"wiki\"\nname = \"Wiki\"\npermissions = [\n{}\n]\n", permissions.join(",\n"))
}

/// The id of each group and permission that a role holds.
async fn ids(team: &Team, role: i64) -> BTreeMap<String, Value> {
    let details = team.owner.get(&format!("/team/roles/{role}")).await.expect(200);
    let mut ids = BTreeMap::new();
    for group in details["permission_groups"].as_array().unwrap() {
        ids.insert(group["slug"].as_str().unwrap().into(), group["id"].clone());
        for permission in group["permissions"].as_array().unwrap() {
            ids.insert(permission["name"].as_str().unwrap().into(), permission["id"].clone());
        }
    }
    ids
}

#[tokio::test]
async fn a_file_replaces_the_commerce_permissions_and_keeps_musters_own() {
    let mut team = Team::new().await;
    team.add("agent", AGENT).await;
    team.restart_with_catalogue(&wiki(&[READ, WRITE, ERASE])).await;

    let agent = team.sign_in("agent").await;
    let held = agent.get("/team/me").await.expect(200)["permissions"].take();
    assert_eq!(held, json!(["dashboard.view", "team.view", "roles.view", "pages.read"]));
    agent.get("/authorize?permission=orders.view").await.refused(422, "validation_failed");
    assert!(may(&team.owner, "pages.erase").await && may(&team.owner, "team.invite").await);
    let roles = team.owner.get("/team/roles").await.expect(200);
    assert_eq!(each(&roles["roles"], "/permissions_count"), json!([16, 4, 4, 4]));
}

#[tokio::test]
async fn ids_outlast_restarts_reordering_and_removal() {
    let mut team = Team::new().await;
    let commerce = ids(&team, 1).await;
    assert_eq!((&commerce["dashboard"], &commerce["dashboard.view"]), (&json!(1), &json!(1)));

    team.restart_with_catalogue(&wiki(&[READ, WRITE])).await;
    let first = ids(&team, 1).await;
    assert_eq!((&first["pages.read"], &first["pages.write"]), (&json!(71), &json!(72)));
    team.restart_with_catalogue(&wiki(&[ERASE, WRITE])).await;
    team.restart_with_catalogue(&wiki(&[ERASE, WRITE, READ])).await;
    let mut last = ids(&team, 1).await;
    assert_eq!(last.remove("pages.erase").unwrap(), 73);
    assert_eq!(last, first);

    team.restart_with_catalogue(COMMERCE).await;
    assert_eq!(ids(&team, 1).await, commerce);
}

#[tokio::test]
async fn a_grant_returns_with_its_permission_even_after_an_edit() {
    let mut team = Team::new().await;
    team.restart_with_catalogue(&wiki(&[READ, WRITE])).await;
    let author = team.owner.define_role("Author", &["pages.read", "pages.write"]).await;
    team.add("ann", author).await;

    team.restart_with_catalogue(&wiki(&[READ])).await;
    let edit = json!({"permissions": ["team.view"]});
    let edited = team.owner.patch(&format!("/team/roles/{author}"), edit).await.expect(200);
    assert_eq!(edited["role"]["permissions_count"], 1);

    team.restart_with_catalogue(&wiki(&[READ, WRITE])).await;
    let held = team.sign_in("ann").await.get("/team/me").await.expect(200)["permissions"].take();
    assert_eq!(held, json!(["team.view", "pages.write"]));
}

#[test]
fn a_bad_file_is_refused_with_its_path_and_line() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("permissions.toml");
    let flags = Flags { permissions: Some(path.display().to_string()), ..Flags::default() };
    let refusal = || Settings::from_flags(&flags).err().unwrap().to_string();
    assert!(refusal().contains("cannot read"), "{}", refusal());

    let latin = encoding_rs::WINDOWS_1252.encode(&wiki(&[READ, &WRITE.replace("Write", "Écrire")])).0.into_owned();
    for (bytes, says) in [
        (wiki(&[READ, READ]).into_bytes(), "line 6: pages.read is listed twice"),
        (wiki(&[READ, "{ name = }"]).into_bytes(), "line 6"),
        (Vec::new(), "line 1: the file is empty"),
        (latin, "line 6: this is not UTF-8"),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let message = refusal();
        assert!(message.contains("MUSTER_PERMISSIONS"), "{message}");
        assert!(message.contains(&format!("{}, {says}", path.display())), "{message}");
    }
}
