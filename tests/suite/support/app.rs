use std::sync::{
    Arc,
    atomic::{AtomicI64, Ordering},
};

use axum::Router;
use muster::{
    db::sql,
    model::{Timestamp, time::Clock},
    server::{
        self,
        settings::{Flags, Settings},
        startup, workers,
    },
    service::{App, Costs},
};
use serde_json::json;
use tempfile::TempDir;

use super::{Caller, costs, database::new_migrated_database};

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
    flags: Flags,
    costs: Costs,
}

impl TestApp {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(adjust: impl FnOnce(&mut Flags)) -> Self {
        Self::at(costs::cheap(), adjust).await
    }

    /// For a test of the stored hashes, or of a race that the time of hashing leaves room for.
    pub async fn at_full_cost() -> Self {
        Self::at(Costs::default(), |_| {}).await
    }

    async fn at(costs: Costs, adjust: impl FnOnce(&mut Flags)) -> Self {
        let folder = Arc::new(tempfile::tempdir().unwrap());
        let mut flags = Flags {
            data_dir: Some(folder.path().display().to_string()),
            database_url: new_migrated_database(folder.path()).await,
            public_url: Some("https://muster.test".into()),
            ..Flags::default()
        };
        adjust(&mut flags);
        Self::open(flags, costs, folder, Arc::new(TestClock(START.into()))).await
    }

    /// A second server on the same database and clock.
    pub async fn second_instance(&self) -> Self {
        self.instance_with(|_| {}).await
    }

    /// The same, with other settings.
    pub async fn instance_with(&self, adjust: impl FnOnce(&mut Flags)) -> Self {
        let mut flags = self.flags.clone();
        adjust(&mut flags);
        Self::open(flags, self.costs.clone(), self.folder.clone(), self.clock.clone()).await
    }

    async fn open(flags: Flags, costs: Costs, folder: Arc<TempDir>, clock: Arc<TestClock>) -> Self {
        let mut settings = Settings::from_flags(&flags).unwrap();
        settings.costs = costs.clone();
        let app = startup::open(&settings, clock.clone()).await.unwrap();
        Self { router: server::router(&app, &settings), app, folder, clock, flags, costs }
    }

    pub fn flags(&self) -> Flags {
        self.flags.clone()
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
        self.register_address(&format!("owner@{tenant}.test"), tenant).await
    }

    pub async fn register_address(&self, email: &str, tenant: &str) -> Caller {
        self.anonymous().signed_in_by(&self.anonymous().register(email, tenant).await.expect(201))
    }

    /// Verifies every address, with no entry about that.
    pub async fn verify_addresses(&self) {
        sql("UPDATE users SET email_verified = TRUE").run(&mut self.app.db.writer()).await.unwrap();
    }

    /// Gives the token from the invitation's mail.
    pub async fn invite(&self, sender: &Caller, email: &str, role_id: i64) -> String {
        sender.post("/team/invite", json!({"email": email, "role_id": role_id})).await.expect(201);
        self.token_for(email, "/invitations/accept").await
    }

    /// Invites someone who accepts by mail, and is named after the start of their address if they are new.
    pub async fn add_member(&self, sender: &Caller, email: &str, role_id: i64) -> Caller {
        let (token, name) = (self.invite(sender, email, role_id).await, email.split('@').next().unwrap());
        self.anonymous().signed_in_by(&self.anonymous().accept_as_new(&token, name).await.expect(200))
    }
}
