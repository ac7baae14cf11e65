//! Who a request turned out to be from, and why it was refused, for the server's log.

use std::cell::RefCell;

use crate::model::{ApiKeyId, Email, TenantId, UserId};

#[derive(Default)]
pub struct Trail {
    pub user: Option<UserId>,
    pub api_key: Option<ApiKeyId>,
    pub tenant: Option<TenantId>,
    /// The address for which a password was tried.
    pub email: Option<Email>,
    /// The code of the error.
    pub refusal: Option<&'static str>,
}

tokio::task_local! {
    static TRAIL: RefCell<Trail>;
}

pub async fn follow<T>(request: impl Future<Output = T>) -> (T, Trail) {
    TRAIL.scope(RefCell::default(), async { (request.await, TRAIL.with(RefCell::take)) }).await
}

/// Does nothing outside a request.
pub fn note(add: impl FnOnce(&mut Trail)) {
    let _ = TRAIL.try_with(|trail| add(&mut trail.borrow_mut()));
}
