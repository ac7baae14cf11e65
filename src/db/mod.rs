//! The only module that knows there are two databases.

pub mod backup;
mod batch;
mod error;
mod location;
mod migrate;
mod readers;
mod row;
mod statement;
mod value;

use std::{
    ops::{Deref, DerefMut},
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use sqlx::{
    ConnectOptions, Executor, PgPool, Postgres, Sqlite, SqlitePool, Transaction,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use self::readers::{Readers, TRUSTED_REST};
pub use self::{
    batch::{Insert, run_together},
    location::Location,
    row::{FromRow, Row},
    statement::{Statement, sql},
    value::{ToValue, Value},
};
pub(crate) use self::{row::from_row, value::values};
use crate::model::Result;

const POSTGRES_CONNECTIONS: u32 = 16;
const POSTGRES_READERS: u32 = 8;
const SQLITE_READERS: u32 = 4;
const SQLITE_SNAPSHOTS: u32 = 2;
/// Every query that matters has an index. While a table is small PostgreSQL would plan to scan it, which costs more
/// than it reckons, and keep that plan as the table grows. The cost that it then gives a scan would set off its JIT.
const POSTGRES_PLANNING: &str = "SET enable_seqscan = off; SET jit = off";
/// After this long without a connection, a request answers 503.
const POSTGRES_PATIENCE: Duration = Duration::from_secs(5);
const SQLITE_PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Debug)]
pub enum Db {
    Sqlite { readers: Arc<Readers<Sqlite>>, writer: SqlitePool },
    Postgres(Arc<Readers<Postgres>>),
}

/// Where a statement runs.
pub enum Conn {
    Sqlite(SqlitePool),
    Postgres(PgPool),
    SqliteReader(Arc<Readers<Sqlite>>),
    PostgresReader(Arc<Readers<Postgres>>),
    /// Each with the write that [`Statement::defer`] holds back.
    SqliteTx(Transaction<'static, Sqlite>, Option<Box<Statement>>),
    PostgresTx(Transaction<'static, Postgres>, Option<Box<Statement>>),
}

/// A transaction. Dropping it rolls it back.
pub struct Tx(Conn);

impl Db {
    /// Connects, and changes nothing in an existing database. See [`Db::migrate`].
    pub async fn connect(location: &Location) -> Result<Self, sqlx::Error> {
        match location {
            Location::Sqlite(path) => Self::connect_sqlite(path).await,
            Location::Postgres(options) => Self::connect_postgres(options).await,
        }
    }

    async fn connect_sqlite(path: &Path) -> Result<Self, sqlx::Error> {
        let options =
            SqliteConnectOptions::new().filename(path).busy_timeout(SQLITE_PATIENCE).disable_statement_logging();
        let pool = |size| {
            SqlitePoolOptions::new()
                .max_connections(size)
                .acquire_timeout(SQLITE_PATIENCE)
                .test_before_acquire(false)
                .max_lifetime(None)
                .idle_timeout(None)
        };
        let durable = options
            .clone()
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full);
        let started = Instant::now();
        let writer = loop {
            match pool(1).connect_with(durable.clone()).await {
                // SQLite does not wait for another process that is switching a new file to WAL.
                Err(error) if error::is_sqlite_busy(&error) && started.elapsed() < SQLITE_PATIENCE => {
                    tokio::time::sleep(Duration::from_millis(20)).await;
                }
                outcome => break outcome?,
            }
        };
        let readers = pool(SQLITE_READERS + SQLITE_SNAPSHOTS).connect_lazy_with(options.pragma("query_only", "on"));
        Ok(Self::Sqlite { readers: Readers::new(readers, SQLITE_READERS).into(), writer })
    }

    async fn connect_postgres(options: &PgConnectOptions) -> Result<Self, sqlx::Error> {
        let options = options.clone().disable_statement_logging();
        // A pool retries until it times out, and so would hide why the first connection fails.
        let first = tokio::time::timeout(3 * POSTGRES_PATIENCE, options.connect()).await;
        sqlx::Connection::close(first.map_err(std::io::Error::from)??).await?;
        let pool = PgPoolOptions::new()
            .max_connections(POSTGRES_CONNECTIONS)
            .acquire_timeout(POSTGRES_PATIENCE)
            .test_before_acquire(false)
            .after_connect(|connection, _| Box::pin(async { connection.execute(POSTGRES_PLANNING).await.map(drop) }))
            .before_acquire(|connection, usage| {
                Box::pin(async move {
                    Ok(usage.idle_for < TRUSTED_REST || sqlx::Connection::ping(connection).await.is_ok())
                })
            });
        Ok(Self::Postgres(Readers::new(pool.connect_lazy_with(options), POSTGRES_READERS).into()))
    }

    /// For reads outside a transaction.
    pub fn reader(&self) -> Conn {
        match self {
            Self::Sqlite { readers, .. } => Conn::SqliteReader(readers.clone()),
            Self::Postgres(readers) => Conn::PostgresReader(readers.clone()),
        }
    }

    /// For a write of one statement. Never use it while holding a [`Tx`]: SQLite has one writer.
    pub fn writer(&self) -> Conn {
        match self {
            Self::Sqlite { writer, .. } => Conn::Sqlite(writer.clone()),
            Self::Postgres(readers) => Conn::Postgres(readers.pool.clone()),
        }
    }

    pub async fn begin(&self) -> Result<Tx> {
        Ok(Tx(match self {
            Self::Sqlite { writer, .. } => Conn::SqliteTx(writer.begin_with("BEGIN IMMEDIATE").await?, None),
            Self::Postgres(readers) => {
                Conn::PostgresTx(readers.pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?, None)
            }
        }))
    }

    /// For several reads that must see one state, without holding up writers.
    pub async fn snapshot(&self) -> Result<Tx> {
        Ok(Tx(match self {
            Self::Sqlite { readers, .. } => Conn::SqliteTx(readers.pool.begin().await?, None),
            Self::Postgres(readers) => Conn::PostgresTx(
                readers.pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?,
                None,
            ),
        }))
    }

    /// Refreshes the statistics by which queries are planned.
    pub async fn analyze(&self) -> Result<()> {
        sql("ANALYZE").run(&mut self.writer()).await.map(drop)
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(readers) => readers.close().await,
        }
    }
}

impl Conn {
    fn deferred(&mut self) -> Option<&mut Option<Box<Statement>>> {
        match self {
            Self::SqliteTx(_, deferred) | Self::PostgresTx(_, deferred) => Some(deferred),
            _ => None,
        }
    }

    fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_) | Self::PostgresReader(_) | Self::PostgresTx(..))
    }
}

impl Tx {
    pub async fn commit(mut self) -> Result<()> {
        statement::catch_up(&mut self).await?;
        match self.0 {
            Conn::SqliteTx(tx, _) => Ok(tx.commit().await?),
            Conn::PostgresTx(tx, _) => Ok(tx.commit().await?),
            _ => unreachable!("a Tx is made from a transaction"),
        }
    }
}

impl Deref for Tx {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.0
    }
}

impl DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.0
    }
}
