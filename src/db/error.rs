use sqlx::{error::DatabaseError, postgres::PgDatabaseError};

use crate::model::Error;

/// The classes connection, rollback, resources, operator intervention and system error; a read-only standby; and the
/// time limits that an operator can set on transactions and locks.
const POSTGRES_PASSING: [&str; 9] = ["08", "40", "53", "57", "58", "25006", "25P03", "25P04", "55P03"];
const SQLITE_BUSY: u32 = 5;

impl From<sqlx::Error> for Error {
    fn from(cause: sqlx::Error) -> Self {
        let is_away = match &cause {
            sqlx::Error::Database(error) => is_passing(&**error),
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::Protocol(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed
            | sqlx::Error::WorkerCrashed
            | sqlx::Error::BeginFailed => true,
            _ => false,
        };
        if is_away { Self::Unavailable(cause.into()) } else { Self::internal(cause) }
    }
}

/// Whether the same statement can succeed later.
fn is_passing(error: &dyn DatabaseError) -> bool {
    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<PgDatabaseError>().is_some() {
        POSTGRES_PASSING.iter().any(|start| code.starts_with(start))
    } else {
        // Also LOCKED, READONLY, IOERR, FULL and CANTOPEN.
        matches!(sqlite_primary_code(&code), Some(SQLITE_BUSY | 6 | 8 | 10 | 13 | 14))
    }
}

fn sqlite_primary_code(extended: &str) -> Option<u32> {
    extended.parse::<u32>().ok().map(|code| code & 0xff)
}

pub(super) fn is_sqlite_busy(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(DatabaseError::code);
    code.and_then(|code| sqlite_primary_code(&code)) == Some(SQLITE_BUSY)
}
