//! Lines up this instance's writes to each tenant.
//!
//! The tenant's lock in the database is what orders them. Waiting here instead costs less, and leaves the connections
//! to other tenants.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
    time::Duration,
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::{Error, Result, TenantId};

/// One write holds the lock, and the next already waits for it.
const AT_ONCE: usize = 2;
/// After this long a write is turned away. Let through, writes to one stuck tenant would take every connection.
const PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Turns(Mutex<HashMap<TenantId, Weak<Semaphore>>>);

pub type Turn = OwnedSemaphorePermit;

impl Turns {
    pub async fn wait(&self, tenant: &TenantId) -> Result<Turn> {
        let turn = tokio::time::timeout(PATIENCE, self.line(tenant).acquire_owned()).await;
        turn.map_err(|_| Error::Unavailable(anyhow::anyhow!("earlier writes to {tenant} are stuck")))?
            .map_err(Error::internal)
    }

    fn line(&self, tenant: &TenantId) -> Arc<Semaphore> {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        lines.get(tenant).and_then(Weak::upgrade).unwrap_or_else(|| {
            lines.retain(|_, line| line.strong_count() > 0);
            let line = Arc::new(Semaphore::new(AT_ONCE));
            lines.insert(tenant.clone(), Arc::downgrade(&line));
            line
        })
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_busy_tenant_holds_up_only_itself_and_an_idle_one_is_forgotten() {
        let (turns, [busy, other]) = (Turns::default(), ["busy", "other"].map(|id| TenantId::parse(id).unwrap()));
        let held = (turns.wait(&busy).await.unwrap(), turns.wait(&busy).await.unwrap());
        assert!(turns.wait(&busy).now_or_never().is_none());
        assert!(turns.wait(&other).now_or_never().is_some_and(|turn| turn.is_ok()));
        drop(held);
        assert!(turns.wait(&busy).now_or_never().is_some_and(|turn| turn.is_ok()));
        assert_eq!(turns.0.lock().unwrap().len(), 1);
    }
}
