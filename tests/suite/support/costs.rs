//! Cheap stand-ins for the steps that are slow on purpose.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering},
};

use argon2::Params;
use muster::service::Costs;

/// Each installation goes through these in turn, so no two of its own keys are the same.
static KEYS: Mutex<Vec<rsa::PrivateKey>> = Mutex::new(Vec::new());

pub fn cheap() -> Costs {
    let (taken, generate) = (AtomicUsize::new(0), Costs::default().new_signing_key);
    let next_key = move || {
        let (index, mut keys) = (taken.fetch_add(1, Ordering::SeqCst), KEYS.lock().unwrap());
        while keys.len() <= index {
            keys.push(generate()?);
        }
        Ok(keys[index].clone())
    };
    Costs { hashing: Params::new(8, 1, 1, None).unwrap(), new_signing_key: Arc::new(next_key) }
}
