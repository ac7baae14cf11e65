//! One organization with its Owner, for tests that tell a longer story.

use std::ops::Deref;

use muster::{model::Timestamp, server::settings::Flags};
use serde_json::{Value, json};

use super::{Answer, Caller, TestApp, column};

pub const OWNER_EMAIL: &str = "owner@acme.test";

/// The organization `acme`.
pub struct Team {
    pub app: TestApp,
    pub owner: Caller,
}

pub struct Teammate {
    caller: Caller,
    pub id: i64,
    /// The membership's route.
    pub path: String,
}

impl Deref for Teammate {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.caller
    }
}

/// A [`column`] as one value, to compare with `json!`.
#[track_caller]
pub fn each(items: &Value, pointer: &str) -> Value {
    column(items, pointer).into()
}

/// The body of a download.
#[track_caller]
pub fn file(answer: Answer) -> String {
    assert_eq!(answer.status, 200, "{}", answer.text);
    assert!(answer.headers["content-disposition"].to_str().unwrap().starts_with("attachment; filename="));
    answer.text
}

/// The rows of an exported CSV file, as an array of objects.
#[track_caller]
pub fn table(csv: &str) -> Value {
    let mut reader = csv::Reader::from_reader(csv.strip_prefix('\u{feff}').expect("a byte-order mark").as_bytes());
    let header = reader.headers().unwrap().clone();
    reader.records().map(|row| header.iter().zip(&row.unwrap()).collect::<Value>()).collect()
}

/// Whether the permission check lets the caller through with this permission.
pub async fn may(caller: &Caller, permission: &str) -> bool {
    let answer = caller.get(&format!("/authorize?permission={permission}")).await;
    assert!(matches!(answer.status, 200 | 403), "{}", answer.text);
    answer.status == 200
}

pub async fn upload(caller: &Caller, query: &str, bytes: impl Into<Vec<u8>>) -> Answer {
    caller.send(caller.request("POST", &format!("/team/invitations/import?{query}")), bytes.into()).await
}

impl Team {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    /// Its Owner's address is verified, so their invitations count and read as anyone's.
    pub async fn verified() -> Self {
        let team = Self::new().await;
        team.app.verify_addresses().await;
        team
    }

    pub async fn with(adjust: impl FnOnce(&mut Flags)) -> Self {
        let app = TestApp::with(adjust).await;
        Self { owner: app.register("acme").await, app }
    }

    /// Starts again on the same data. Teammates have to [`Self::sign_in`] to reach the new instance.
    pub async fn restart(&mut self, adjust: impl FnOnce(&mut Flags)) {
        self.app = self.app.instance_with(adjust).await;
        self.owner = self.sign_in_as(OWNER_EMAIL).await;
    }

    pub async fn restart_with_catalogue(&mut self, toml: &str) {
        let path = self.app.folder.path().join("permissions.toml");
        std::fs::write(&path, toml).unwrap();
        self.restart(|flags| flags.permissions = Some(path.display().to_string())).await;
    }

    /// Moves the clock, by more than a sign-in lasts if need be, and signs the Owner in again.
    pub async fn wait(&mut self, seconds: i64) {
        self.app.advance(seconds);
        self.owner = self.sign_in_as(OWNER_EMAIL).await;
    }

    /// Adds `NAME@example.com`, who has made no request yet.
    pub async fn add(&self, name: &str, role_id: i64) -> Teammate {
        let caller = self.app.add_member(&self.owner, &format!("{name}@example.com"), role_id).await;
        let listed = self.owner.get("/team?sort=-joined_at&per_page=1").await.expect(200);
        let id = listed["members"][0]["id"].as_i64().unwrap();
        Teammate { caller, id, path: format!("/team/members/{id}") }
    }

    pub async fn sign_in(&self, name: &str) -> Caller {
        self.sign_in_as(&format!("{name}@example.com")).await
    }

    async fn sign_in_as(&self, email: &str) -> Caller {
        self.app.anonymous().naming_tenant("acme").logged_in_as(email).await
    }

    pub async fn assign(&self, mate: &Teammate, role_id: i64, until: Option<Timestamp>) {
        self.owner.patch(&format!("{}/role", mate.path), json!({"role_id": role_id, "until": until})).await.expect(200);
    }

    /// `verb` is `suspend` or `reactivate`.
    pub async fn act(&self, verb: &str, mate: &Teammate) {
        self.owner.trigger(&format!("{}/{verb}", mate.path)).await.expect(200);
    }

    pub async fn member(&self, mate: &Teammate) -> Value {
        self.owner.get(&mate.path).await.expect(200)["member"].take()
    }

    /// The entries with this action, oldest first.
    pub async fn logged(&self, action: &str) -> Value {
        let export = file(self.owner.get("/activity-logs/export").await);
        let entries = export.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        entries.filter(|entry| entry["action"] == action).collect()
    }

    /// The subjects of the mail to `address` that contain `words`.
    pub async fn subjects(&self, address: &str, words: &str) -> Vec<String> {
        self.app.subjects_to(address).await.into_iter().filter(|subject| subject.contains(words)).collect()
    }
}
