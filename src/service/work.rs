use std::ops::{Deref, DerefMut};

use super::{
    App,
    outbox::{self, Job, Lane},
};
use crate::{
    db::{Conn, Statement, Tx, run_together},
    mail::Letter,
    model::{Result, Timestamp},
};

/// One use case's transaction, with the jobs that it queues.
///
/// Locks are taken in one order: an account, the counters of its codes, then tenants by id.
pub struct Work<'a> {
    pub app: &'a App,
    pub now: Timestamp,
    tx: Tx,
    jobs: Vec<Job>,
}

impl<'a> Work<'a> {
    pub async fn begin(app: &'a App) -> Result<Self> {
        Ok(Self { app, tx: app.db.begin().await?, now: app.now(), jobs: Vec::new() })
    }

    pub fn queue(&mut self, job: Job) {
        self.jobs.push(job);
    }

    pub fn mail(&mut self, lane: Lane, letter: &Letter) -> Result<()> {
        self.queue(Job::letter(self.app, lane, letter)?);
        Ok(())
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_after(Vec::new()).await
    }

    /// Sends some last writes along with the jobs. See [`run_together`] for what they must not do.
    pub async fn commit_after(mut self, mut writes: Vec<Statement>) -> Result<()> {
        writes.extend(outbox::insert(&self.jobs, self.now).statements());
        run_together(writes, &mut self.tx).await?;
        self.tx.commit().await?;
        self.jobs.iter().for_each(|job| self.app.wakers.of(job.lane).notify_one());
        Ok(())
    }
}

impl Deref for Work<'_> {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.tx
    }
}

impl DerefMut for Work<'_> {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.tx
    }
}
