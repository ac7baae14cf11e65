use std::{
    collections::BTreeMap,
    io::Read,
    path::{Path, PathBuf},
    process::Stdio,
};

use muster::db::{Db, FromRow, Location, sql};
use tempfile::TempDir;
use tokio::process::Command;

use super::{MailServer, PATIENCE, Server, team};
use crate::support::{
    Caller,
    database::{new_database, new_postgres_database},
};

pub const KEY: &str = "a secret key for tests, and nothing else";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Sqlite,
    Postgres,
}

/// A working folder, an empty database and settings.
pub struct Installation {
    folder: TempDir,
    settings: BTreeMap<String, String>,
}

impl Installation {
    pub async fn new() -> Self {
        Self::on(new_database().await)
    }

    pub async fn of(kind: Kind) -> Self {
        Self::on(match kind {
            Kind::Sqlite => None,
            Kind::Postgres => {
                let server = std::env::var("MUSTER_TEST_POSTGRES_URL").expect("scripts/test names a PostgreSQL");
                Some(new_postgres_database(&server).await)
            }
        })
    }

    pub fn on(database_url: Option<String>) -> Self {
        let empty = Self { folder: tempfile::tempdir().unwrap(), settings: BTreeMap::new() };
        empty.with("MUSTER_LISTEN", "127.0.0.1:0").with("MUSTER_DATABASE_URL", &database_url.unwrap_or_default())
    }

    /// With a mail server that takes everything.
    pub async fn with_mail() -> (Self, MailServer) {
        let mail = MailServer::plain();
        (Self::new().await.with("MUSTER_SMTP_URL", &mail.url()), mail)
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.settings.insert(name.into(), value.into());
        self
    }

    pub fn database_url(&self) -> &str {
        &self.settings["MUSTER_DATABASE_URL"]
    }

    pub fn kind(&self) -> Kind {
        if self.database_url().is_empty() { Kind::Sqlite } else { Kind::Postgres }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn is_folder_empty(&self) -> bool {
        std::fs::read_dir(self.folder.path()).unwrap().next().is_none()
    }

    /// Any program, in this installation's folder and with its settings.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.env_clear().envs(&self.settings).current_dir(self.folder.path()).kill_on_drop(true);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn muster(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_muster"));
        command.args(arguments);
        command
    }

    pub async fn serve(&self) -> Server {
        Server::start(self.muster(&["serve"])).await
    }

    /// Gives the standard output of a command that succeeds.
    pub async fn succeeds(&self, arguments: &[&str]) -> String {
        self.run(arguments, 0).await.0
    }

    /// Gives all output of a command that fails.
    pub async fn fails(&self, arguments: &[&str]) -> String {
        let (output, errors) = self.run(arguments, 1).await;
        output + &errors
    }

    async fn run(&self, arguments: &[&str], expected_code: i32) -> (String, String) {
        let ended = tokio::time::timeout(PATIENCE, self.muster(arguments).output()).await;
        let ended = ended.expect("the command ends").unwrap();
        let [output, errors] = [ended.stdout, ended.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(ended.status.code(), Some(expected_code), "muster {arguments:?}\n{output}{errors}");
        (output, errors)
    }

    pub async fn connect(&self) -> Db {
        let location = match self.kind() {
            Kind::Sqlite => Location::Sqlite(self.path("data/muster.db")),
            Kind::Postgres => Location::parse(self.database_url()).unwrap(),
        };
        Db::connect(&location).await.unwrap()
    }

    /// Runs a statement behind Muster's back.
    pub async fn query<T: FromRow>(&self, statement: &'static str) -> Vec<T> {
        let db = self.connect().await;
        let rows = sql(statement).all(&mut db.writer()).await.unwrap();
        db.close().await;
        rows
    }

    pub async fn execute(&self, statement: &'static str) {
        self.query::<i64>(statement).await;
    }

    pub async fn outbox_is_empty(&self) -> bool {
        self.query::<i64>("SELECT id FROM outbox LIMIT 1").await.is_empty()
    }

    /// Every stored row and counter, by way of a backup. Sorted, since the databases order text differently.
    pub async fn contents(&self) -> Vec<String> {
        self.succeeds(&["backup", "contents.gz"]).await;
        let mut text = String::new();
        let file = std::fs::File::open(self.path("contents.gz")).unwrap();
        flate2::read::GzDecoder::new(file).read_to_string(&mut text).unwrap();
        let mut lines: Vec<_> = text.lines().skip(1).map(str::to_owned).collect();
        lines.sort();
        lines
    }

    /// Without the counters, which a restore moves, and which PostgreSQL does not take back after a failure.
    pub async fn rows(&self) -> Vec<String> {
        self.contents().await.into_iter().filter(|line| line.starts_with(r#"{"row":"#)).collect()
    }

    /// Verifies every address, with no entry about that.
    pub async fn verify_addresses(&self) {
        self.execute("UPDATE users SET email_verified = TRUE").await;
    }

    pub async fn verified_owner(&self, server: &Server, tenant: &str) -> Caller {
        let owner = team::register(server, tenant).await;
        self.verify_addresses().await;
        owner
    }
}
