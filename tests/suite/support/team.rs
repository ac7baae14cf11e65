//! One organization with its Owner, for tests that tell a longer story.

use std::{ops::Deref, sync::Arc};

use muster::{
    model::{Timestamp, time::Clock},
    server::{
        self,
        settings::{Flags, Settings},
        startup,
    },
    service::App,
};
use serde_json::{Value, json};

use super::{Answer, Caller, PASSWORD, TestApp};

pub const OWNER_EMAIL: &str = "owner@acme.test";
pub const VIEWER: i64 = 5;

/// The organization `acme`.
pub struct Team {
    pub app: TestApp,
    pub owner: Caller,
    flags: Flags,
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

struct ClockOf(App);

impl Clock for ClockOf {
    fn now(&self) -> Timestamp {
        self.0.now()
    }
}

/// What `pointer` finds in each item of a JSON array, as an array.
#[track_caller]
pub fn each(items: &Value, pointer: &str) -> Value {
    let items = items.as_array().unwrap_or_else(|| panic!("{items} is no array"));
    items.iter().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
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

/// Gives the key's id, and a caller that uses it.
pub async fn new_key(maker: &Caller, name: &str, role_id: i64) -> (i64, Caller) {
    let made = maker.post("/api-keys", json!({"name": name, "role_id": role_id})).await.expect(201);
    (made["api_key"]["id"].as_i64().unwrap(), maker.signed_in_by(&json!({"access_token": made["secret"]})))
}

pub async fn upload(caller: &Caller, query: &str, bytes: impl Into<Vec<u8>>) -> Answer {
    caller.send(caller.request("POST", &format!("/team/invitations/import?{query}")), bytes.into()).await
}

impl Team {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(adjust: impl FnOnce(&mut Flags)) -> Self {
        let mut flags = Flags::default();
        let app = TestApp::with(|given| {
            adjust(given);
            flags = given.clone();
        })
        .await;
        Self { owner: app.register("acme").await, app, flags }
    }

    /// Starts again on the same data. Teammates have to [`Self::sign_in`] to reach the new instance.
    pub async fn restart(&mut self, adjust: impl FnOnce(&mut Flags)) {
        adjust(&mut self.flags);
        let settings = Settings::from_flags(&self.flags).unwrap();
        self.app.app = startup::open(&settings, Arc::new(ClockOf(self.app.app.clone()))).await.unwrap();
        self.app.router = server::router(&self.app.app, &settings);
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
        let anonymous = self.app.anonymous();
        let answer = anonymous.post("/auth/login", json!({"email": email, "password": PASSWORD})).await.expect(200);
        anonymous.signed_in_by(&json!({"access_token": answer["access_token"], "tenant": {"id": "acme"}}))
    }

    pub async fn add_second_factor(&self, caller: &Caller) {
        let setup = caller.post("/auth/two-factor/setup", json!({"password": PASSWORD})).await.expect(200);
        let secret = totp_rs::Secret::try_from_base32(setup["secret"].as_str().unwrap()).unwrap();
        let code =
            totp_rs::Builder::new().with_secret(secret).build().unwrap().generate(self.app.now().0.cast_unsigned());
        caller.post("/auth/two-factor/confirm", json!({"code": code.to_string()})).await.expect(200);
    }

    pub async fn new_role(&self, name: &str, permissions: &[&str]) -> i64 {
        let made = self.owner.post("/team/roles", json!({"name": name, "permissions": permissions})).await;
        made.expect(201)["role"]["id"].as_i64().unwrap()
    }

    pub async fn assign(&self, mate: &Teammate, role_id: i64, until: Option<Timestamp>) {
        self.owner.patch(&format!("{}/role", mate.path), json!({"role_id": role_id, "until": until})).await.expect(200);
    }

    /// `verb` is `suspend` or `reactivate`.
    pub async fn act(&self, verb: &str, mate: &Teammate) {
        self.owner.post(&format!("{}/{verb}", mate.path), Value::Null).await.expect(200);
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
        let mails = self.app.mail_to(address).await.into_iter();
        mails.map(|mail| mail.subject).filter(|subject| subject.contains(words)).collect()
    }

    /// What a refusal must leave as it was.
    pub async fn state(&self) -> Vec<Value> {
        let mut state = Vec::new();
        for (path, list) in [
            ("/team", "members"),
            ("/team/invitations?status=all", "invitations"),
            ("/team/roles", "roles"),
            ("/api-keys", "api_keys"),
            ("/webhooks", "webhooks"),
            ("/activity-logs?per_page=1", "activity_logs"),
        ] {
            state.append(self.owner.get(path).await.expect(200)[list].as_array_mut().unwrap());
        }
        for item in state.iter_mut().filter_map(Value::as_object_mut) {
            item.retain(|field, _| !field.starts_with("last_"));
        }
        state
    }
}
