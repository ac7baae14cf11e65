use muster::service::keys::random_text;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

/// The URL of a new database on the PostgreSQL server at `server_url`.
pub async fn new_postgres_database(server_url: &str) -> String {
    let name = format!("muster_test_{}", random_text::<8>());
    let mut server = PgConnection::connect(server_url).await.expect("PostgreSQL answers");
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut server).await.unwrap();
    let mut url = url::Url::parse(server_url).unwrap();
    url.set_path(&name);
    url.into()
}

/// A new database of the kind that this run tests. `None` means SQLite, in the data folder.
pub async fn new_database() -> Option<String> {
    let server_url = std::env::var("MUSTER_TEST_DATABASE_URL").ok().filter(|url| !url.is_empty())?;
    Some(new_postgres_database(&server_url).await)
}
