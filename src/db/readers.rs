//! Connections for single reads.
//!
//! sqlx pings each connection that returns to its pool, which doubles the round trips of a request with one query.
//! A connection that has finished its read needs no test, so it waits here for the next. After a failure, or a request
//! that was dropped, it does return to the pool.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use sqlx::{Connection, Database, Pool, pool::PoolConnection};
use tokio::sync::{Semaphore, SemaphorePermit};

/// A connection that has rested for longer is tested before its next use, as its server may have restarted.
pub const TRUSTED_REST: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub struct Readers<D: Database> {
    pub(super) pool: Pool<D>,
    turns: Semaphore,
    waiting: Mutex<Vec<(PoolConnection<D>, Instant)>>,
}

pub struct Loan<'a, D: Database> {
    pub connection: PoolConnection<D>,
    readers: &'a Readers<D>,
    _turn: SemaphorePermit<'a>,
}

impl<D: Database> Readers<D> {
    /// Takes up to `size` of the pool's connections for good, so the pool needs more for its other uses.
    pub(super) fn new(pool: Pool<D>, size: u32) -> Self {
        Self { pool, turns: Semaphore::new(size as usize), waiting: Mutex::default() }
    }

    pub(super) async fn lend(&self) -> sqlx::Result<Loan<'_, D>> {
        let loan = async {
            let turn = self.turns.acquire().await.map_err(|_| sqlx::Error::PoolClosed)?;
            Ok(Loan { connection: self.connection().await?, readers: self, _turn: turn })
        };
        tokio::time::timeout(self.pool.options().get_acquire_timeout(), loan)
            .await
            .unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    async fn connection(&self) -> sqlx::Result<PoolConnection<D>> {
        loop {
            let Some((mut connection, since)) = self.waiting().pop() else { break };
            if since.elapsed() < TRUSTED_REST || connection.ping().await.is_ok() {
                return Ok(connection);
            }
        }
        self.pool.acquire().await
    }

    fn waiting(&self) -> MutexGuard<'_, Vec<(PoolConnection<D>, Instant)>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn close(&self) {
        self.turns.close();
        self.waiting().clear();
        self.pool.close().await;
    }
}

impl<D: Database> Loan<'_, D> {
    /// For a connection whose read has run to its end.
    pub fn give_back(self) {
        let mut waiting = self.readers.waiting();
        if !self.readers.turns.is_closed() {
            waiting.push((self.connection, Instant::now()));
        }
    }
}
