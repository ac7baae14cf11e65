use std::sync::{
    Arc,
    atomic::{AtomicI64, Ordering},
};

use axum::Router;
use muster::{
    model::{Timestamp, time::Clock},
    server::{
        self,
        settings::{Flags, Settings},
        startup, workers,
    },
    service::App,
};
use serde_json::json;
use tempfile::TempDir;

use super::{Caller, PASSWORD, database::new_database};

/// 1 January 2030, 12:00 UTC.
const START: i64 = 1_893_499_200;

struct TestClock(AtomicI64);

impl Clock for TestClock {
    fn now(&self) -> Timestamp {
        Timestamp(self.0.load(Ordering::SeqCst))
    }
}

/// An installation without background workers: [`TestApp::work`] runs them.
pub struct TestApp {
    pub app: App,
    pub router: Router,
    pub folder: Arc<TempDir>,
    clock: Arc<TestClock>,
}

impl TestApp {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(adjust: impl FnOnce(&mut Flags)) -> Self {
        let folder = Arc::new(tempfile::tempdir().unwrap());
        let mut flags = Flags {
            data_dir: Some(folder.path().display().to_string()),
            database_url: new_database().await,
            public_url: Some("https://muster.test".into()),
            ..Flags::default()
        };
        adjust(&mut flags);
        let (settings, clock) = (Settings::from_flags(&flags).unwrap(), Arc::new(TestClock(START.into())));
        let app = startup::open(&settings, clock.clone()).await.unwrap();
        Self { router: server::router(&app, &settings), app, folder, clock }
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub fn advance(&self, seconds: i64) {
        self.clock.0.fetch_add(seconds, Ordering::SeqCst);
    }

    /// Does the background work that is due.
    pub async fn work(&self) {
        workers::run_once(&self.app).await.unwrap();
    }

    pub fn anonymous(&self) -> Caller {
        Caller::new(self.router.clone())
    }

    /// Registers `owner@TENANT.test`, whose address stays unconfirmed.
    pub async fn register(&self, tenant: &str) -> Caller {
        let body = json!({
            "name": "John Owner", "email": format!("owner@{tenant}.test"), "password": PASSWORD, "password_confirmation": PASSWORD,
            "tenant": {"id": tenant, "name": "My Store"},
        });
        self.anonymous().signed_in_by(&self.anonymous().post("/auth/register", body).await.expect(201))
    }

    /// Gives the token from the invitation's mail.
    pub async fn invite(&self, sender: &Caller, email: &str, role_id: i64) -> String {
        sender.post("/team/invite", json!({"email": email, "role_id": role_id})).await.expect(201);
        self.token_for(email, "/invitations/accept").await
    }

    /// Invites someone who accepts by mail, and is named after the start of their address if they are new.
    pub async fn add_member(&self, sender: &Caller, email: &str, role_id: i64) -> Caller {
        let (token, name) = (self.invite(sender, email, role_id).await, email.split('@').next());
        let body = json!({"token": token, "name": name, "password": PASSWORD, "password_confirmation": PASSWORD});
        self.anonymous().signed_in_by(&self.anonymous().post("/invitations/accept", body).await.expect(200))
    }
}
