//! Whether the stored data is still this process's. Another may have replaced the secret key, the format or a system role.

use std::time::Duration;

use super::app::App;
use crate::{
    db::{Conn, Db, columns, sql},
    model::{Error, Result, RoleId},
};

pub(super) struct Tenure {
    fingerprint: String,
    format: i64,
    role_ids: Option<String>,
}
columns!(Tenure {
    fingerprint: "(SELECT value FROM meta WHERE name = 'key_fingerprint')",
    format: "(SELECT MAX(version) FROM _sqlx_migrations)",
    role_ids: "(SELECT value FROM meta WHERE name = 'system_roles')",
});

impl Tenure {
    pub async fn read(conn: &mut Conn) -> Result<Self> {
        sql("SELECT ").push(Self::columns()).one(conn).await
    }

    fn loss(&self, app: &App) -> Option<anyhow::Error> {
        if self.format != Db::latest_version() {
            return Some(anyhow::anyhow!("the database now has format {}. Run the version that wrote it", self.format));
        }
        let is_gone =
            |id: RoleId| self.role_ids.as_ref().is_some_and(|ids| !ids.split(' ').any(|known| known == id.to_string()));
        if let Some(role) = app.catalogue.listed_roles().find(|role| is_gone(role.id)) {
            let advice = "Set MUSTER_PERMISSIONS to the file that the server was last started with";
            return Some(anyhow::anyhow!("this installation has no role {}. {advice}", role.name));
        }
        (self.fingerprint != app.keys.fingerprint())
            .then(|| anyhow::anyhow!("the secret key was replaced. Start this server again with the new key"))
    }

    /// Every transaction passes here, so nothing is written in the moment before the server stops.
    pub fn check(&self, app: &App) -> Result<()> {
        self.loss(app).map_or(Ok(()), |loss| Err(Error::Unavailable(loss)))
    }
}

/// For a command, before it does anything.
pub async fn confirm(app: &App) -> anyhow::Result<()> {
    Tenure::read(&mut app.db.reader()).await?.loss(app).map_or(Ok(()), Err)
}

/// Resolves with the reason. A database that does not answer is none.
pub async fn lost(app: &App) -> anyhow::Error {
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        if let Some(loss) = Tenure::read(&mut app.db.reader()).await.ok().and_then(|tenure| tenure.loss(app)) {
            return loss;
        }
    }
}
