use std::{
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

pub fn postgres_program(name: &str) -> PathBuf {
    Path::new(&std::env::var("MUSTER_TEST_POSTGRES_BIN").expect("scripts/test names PostgreSQL's programs")).join(name)
}

/// A PostgreSQL that one test may stop. It listens in its own folder, so nothing can take its place meanwhile.
pub struct OwnPostgres {
    folder: TempDir,
    is_root: bool,
}

impl OwnPostgres {
    fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        if is_root {
            std::os::unix::fs::chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        Self { folder, is_root }
    }

    pub async fn new() -> Self {
        let postgres = Self::empty();
        postgres.run("initdb", &["-U", "postgres", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"]).await;
        postgres.start().await;
        postgres
    }

    /// A standby with today's data, whose replay never gets any further.
    pub async fn lagging_standby(&self) -> Self {
        let (standby, host) = (Self::empty(), self.folder.path().display().to_string());
        standby
            .run("pg_basebackup", &["-U", "postgres", "-h", &host, "-p", "5432", "--checkpoint=fast", "--no-sync"])
            .await;
        std::fs::write(standby.folder.path().join("data/standby.signal"), "").unwrap();
        standby.start().await;
        standby
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join(".s.PGSQL.5432")
    }

    /// PgBouncer with its defaults in front of this server, and the URL that leads through it.
    pub async fn pooler(&self, mode: &str, port: u16) -> (tokio::process::Child, String) {
        let folder = self.folder.path().display();
        let settings = format!(
            "[databases]\npostgres = host={folder} port=5432 user=postgres\n[pgbouncer]\npool_mode = {mode}\nauth_type = any\n\
             listen_port = {port}\nunix_socket_dir = {folder}\n"
        );
        let file = self.folder.path().join(format!("{mode}.ini"));
        std::fs::write(&file, settings).unwrap();
        let mut command = tokio::process::Command::new("pgbouncer");
        if self.is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        let pooler = command.arg("-q").arg(file).kill_on_drop(true).spawn().expect("PgBouncer is installed");
        super::until("PgBouncer", async || self.folder.path().join(format!(".s.PGSQL.{port}")).exists()).await;
        (pooler, self.url().replace(":5432/", &format!(":{port}/")))
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@localhost:5432/postgres?host={}", self.folder.path().display())
    }

    pub async fn start(&self) {
        let options = format!("-p 5432 -c listen_addresses= -c fsync=off -k {}", self.folder.path().display());
        self.run("pg_ctl", &["start", "--wait", "-l", "log", "-o", &options]).await;
    }

    /// `fast` says goodbye to its clients, and `immediate` is a crash.
    pub async fn stop(&self, mode: &str) {
        self.run("pg_ctl", &["stop", "--wait", "-m", mode]).await;
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(postgres_program(program));
        command.args(arguments).args(["-D", "data"]).current_dir(self.folder.path());
        if self.is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    async fn run(&self, program: &str, arguments: &[&str]) {
        let ended = tokio::process::Command::from(self.command(program, arguments)).output().await.unwrap();
        assert!(ended.status.success(), "{program}: {}", String::from_utf8_lossy(&ended.stderr));
    }
}

impl Drop for OwnPostgres {
    fn drop(&mut self) {
        let _ = self.command("pg_ctl", &["stop", "--wait", "-m", "immediate"]).output();
    }
}
