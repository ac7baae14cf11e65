//! Named facts about the installation as a whole.

use crate::{
    db::{Conn, sql},
    model::Result,
};

pub async fn get(conn: &mut Conn, name: &str) -> Result<Option<String>> {
    sql("SELECT value FROM meta WHERE name = $1").bind(name).optional(conn).await
}

/// Tells whether that changed anything.
pub async fn set(conn: &mut Conn, name: &str, value: &str) -> Result<bool> {
    let upsert = "INSERT INTO meta (name, value) VALUES ($1, $2)
                  ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE meta.value <> excluded.value";
    Ok(sql(upsert).bind(name).bind(value).run(conn).await? == 1)
}
