//! The two steps that are slow on purpose. No setting reaches them: only a test's own code can make them cheap.

use std::sync::Arc;

use argon2::Params;
use rsa::Generate;

const HASHING: Params = match Params::new(19 * 1024, 2, 1, None) {
    Ok(params) => params,
    Err(_) => panic!("invalid Argon2 parameters"),
};

#[derive(Clone)]
pub struct Costs {
    pub hashing: Params,
    pub new_signing_key: Arc<dyn Fn() -> anyhow::Result<rsa::PrivateKey> + Send + Sync>,
}

impl Default for Costs {
    fn default() -> Self {
        let generate =
            || rsa::PrivateKey::try_generate().map_err(|error| anyhow::anyhow!("cannot make a key: {error}"));
        Self { hashing: HASHING, new_signing_key: Arc::new(generate) }
    }
}
