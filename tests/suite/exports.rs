//! The team's export, and what all CSV exports have in common.

use muster::{
    model::time::DAY,
    service::sample::{self, Size},
};
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, PASSWORD, TestApp,
    team::{Team, each, file, table, upload},
};

const NAMES: [&str; 6] = ["Zoë \"Z\" Müller, Jr.", "=1+1", "@SUM(A1)", "'-2", "a;+3;b", "李 明"];

async fn team_of_odd_names() -> Team {
    let team = Team::new().await;
    let role = team.owner.define_role("-1+1", &[]).await;
    for (number, name) in NAMES.into_iter().enumerate() {
        let mate = team.add(&format!("+{number}"), if number % 2 == 0 { AGENT } else { role }).await;
        mate.patch("/auth/me", json!({"name": name})).await.expect(200);
        team.owner.patch(&mate.path, json!({"access_expires_at": team.app.now() + DAY})).await.expect(200);
    }
    team
}

#[tokio::test]
async fn the_import_reads_the_export_back() {
    let team = team_of_odd_names().await;
    let answer = team.owner.get("/team/export").await;
    assert_eq!(answer.headers["content-type"], "text/csv; charset=utf-8");
    let export = file(answer);
    assert_eq!(table(&export)[1]["name"], NAMES[0]);
    let summary = upload(&team.owner, "", export.clone()).await.expect(200)["summary"].take();
    assert_eq!(json!([summary["total"], summary["already_member"]]), json!([7, 7]));

    let other = team.app.register("other").await;
    other.post("/team/roles", json!({"name": "-1+1", "permissions": []})).await.expect(201);
    assert_eq!(upload(&other, "", export).await.expect(200)["rows"][0]["outcome"], "invalid", "the Owner's row");
    let invited = other.get("/team/invitations").await.expect(200)["invitations"].take();
    let members = json!(team.owner.get("/team").await.expect(200)["members"].as_array().unwrap()[1..]);
    assert_eq!(each(&invited, "/name"), json!(NAMES));
    for (theirs, ours) in
        [("/email", "/user/email"), ("/role/name", "/role/name"), ("/access_expires_at", "/access_expires_at")]
    {
        assert_eq!(each(&invited, theirs), each(&members, ours));
    }
}

#[tokio::test]
async fn no_export_has_a_cell_that_a_spreadsheet_would_run() {
    let team = team_of_odd_names().await;
    team.owner.patch("/auth/me", json!({"name": "=OWNER()"})).await.expect(200);
    let (_, key) = team.owner.new_key("=KEY()", ADMIN).await;
    key.post("/access-reviews", Value::Null).await.expect(201);
    key.call("PUT", "/access-reviews/1/items/2", json!({"decision": "keep", "note": "=NOTE()"})).await.expect(200);
    for step in ["take-suggestions", "complete"] {
        key.post(&format!("/access-reviews/1/{step}"), Value::Null).await.expect(200);
    }

    for path in ["/team/export", "/activity-logs/export?format=csv", "/access-reviews/1/export"] {
        let export = file(team.owner.get(path).await);
        assert!(export.contains("'=1+1") && export.contains("'=OWNER()"), "{path}");
        for delimiter in *b",;" {
            let mut reader =
                csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(export.as_bytes());
            for record in reader.records() {
                let record = record.unwrap();
                assert!(!record.iter().any(|cell| cell.starts_with(['=', '+', '-', '@'])), "{path}: {record:?}");
            }
        }
    }
}

#[tokio::test]
async fn a_team_of_several_batches_is_exported_whole() {
    let app = TestApp::new().await;
    sample::seed(&app.app, &Size { tenants: 2, members: 520, entries: 0 }, PASSWORD).await.unwrap();
    let mut sign_in =
        app.anonymous().post("/auth/login", json!({"email": sample::OWNER, "password": PASSWORD})).await.expect(200);
    sign_in["tenant"] = json!({"id": sample::TENANT});
    let rows = table(&file(app.anonymous().signed_in_by(&sign_in).get("/team/export").await));
    let members = (1..520).map(|number| format!("member{number}@example.com"));
    assert_eq!(each(&rows, "/email"), std::iter::once(sample::OWNER.to_owned()).chain(members).collect::<Value>());
}
