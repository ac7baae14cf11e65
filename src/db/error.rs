use sqlx::{error::DatabaseError, postgres::PgDatabaseError};

use crate::model::Error;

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
        // Connection, rollback, resources, operator intervention, system error, read-only standby.
        ["08", "40", "53", "57", "58", "25006"].iter().any(|class| code.starts_with(class))
    } else {
        // BUSY, LOCKED, READONLY, IOERR, FULL, CANTOPEN. The low byte is the primary code.
        code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 6 | 8 | 10 | 13 | 14))
    }
}

pub(super) fn is_sqlite_busy(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(DatabaseError::code);
    code.and_then(|code| code.parse::<u32>().ok()).is_some_and(|code| code & 0xff == 5)
}
