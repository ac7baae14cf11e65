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
    pub async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        if is_root {
            std::os::unix::fs::chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let postgres = Self { folder, is_root };
        postgres.run("initdb", &["-U", "postgres", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"]).await;
        postgres.start().await;
        postgres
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
