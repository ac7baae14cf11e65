//! Connections that pass straight from one use to the next: those for single reads, and SQLite's writer.
//!
//! sqlx pings each connection that returns to its pool, which doubles the round trips of a request with one query.
//! A connection that has finished its work needs no test, so it waits here for the next. After a failure, or a request
//! that was dropped, it does return to the pool.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use sqlx::{Connection, Database, Pool, pool::PoolConnection};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A connection that has rested for longer is tested before its next use, as its server may have restarted.
pub const TRUSTED_REST: Duration = Duration::from_millis(100);

/// A connection goes back to the pool after this long, since only the pool retires it by age.
const LONGEST_LOAN: Duration = Duration::from_secs(10);
const PING_TIME: Duration = Duration::from_secs(1);

/// Fails if the connection is gone, frozen, or still busy with a query that was dropped.
pub async fn ping(connection: &mut impl Connection) -> sqlx::Result<()> {
    tokio::time::timeout(PING_TIME, connection.ping()).await.map_err(std::io::Error::from)?
}

#[derive(Debug)]
struct Waiting<D: Database> {
    connection: PoolConnection<D>,
    taken_at: Instant,
    used_at: Instant,
}

#[derive(Debug)]
pub struct Lender<D: Database> {
    pub(super) pool: Pool<D>,
    turns: Arc<Semaphore>,
    waiting: Mutex<Vec<Waiting<D>>>,
}

pub struct Loan<D: Database> {
    pub(super) connection: PoolConnection<D>,
    taken_at: Instant,
    lender: Arc<Lender<D>>,
    _turn: OwnedSemaphorePermit,
}

impl<D: Database> Lender<D> {
    /// Takes up to `size` of the pool's connections, so the pool needs more for its other uses.
    pub(super) fn new(pool: Pool<D>, size: u32) -> Self {
        Self { pool, turns: Semaphore::new(size as usize).into(), waiting: Mutex::default() }
    }

    pub(super) async fn lend(self: &Arc<Self>) -> sqlx::Result<Loan<D>> {
        let loan = async {
            let turn = self.turns.clone().acquire_owned().await.map_err(|_| sqlx::Error::PoolClosed)?;
            let (connection, taken_at) = self.connection().await?;
            Ok(Loan { connection, taken_at, lender: self.clone(), _turn: turn })
        };
        tokio::time::timeout(self.pool.options().get_acquire_timeout(), loan)
            .await
            .unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    async fn connection(&self) -> sqlx::Result<(PoolConnection<D>, Instant)> {
        loop {
            let Some(Waiting { mut connection, taken_at, used_at }) = self.waiting().pop() else { break };
            if taken_at.elapsed() < LONGEST_LOAN
                && (used_at.elapsed() < TRUSTED_REST || ping(&mut *connection).await.is_ok())
            {
                return Ok((connection, taken_at));
            }
        }
        Ok((self.pool.acquire().await?, Instant::now()))
    }

    fn waiting(&self) -> MutexGuard<'_, Vec<Waiting<D>>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn close(&self) {
        self.turns.close();
        self.waiting().clear();
        self.pool.close().await;
    }
}

impl<D: Database> Loan<D> {
    /// For a connection whose work has run to its end, and left no transaction open.
    pub(super) fn give_back(self) {
        let mut waiting = self.lender.waiting();
        if !self.lender.turns.is_closed() {
            waiting.push(Waiting { connection: self.connection, taken_at: self.taken_at, used_at: Instant::now() });
        }
    }
}
