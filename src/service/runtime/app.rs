use std::{ops::Deref, sync::Arc};

use crate::{
    db::{Conn, Db, sql},
    mail::{Letterhead, Mailer},
    model::{Catalogue, Result, Timestamp, brand::Brand, time::Clock},
    service::{
        Costs,
        applications::{Verified, signing::Keyring},
        catalogue,
        keys::Keys,
        outbox::Wakers,
        passwords::Hasher,
        turns::Turns,
        upgrades, webhooks,
    },
};

/// The settings that use cases read.
#[derive(Clone)]
#[expect(clippy::struct_excessive_bools, reason = "each is a setting of its own")]
pub struct Config {
    /// An origin, without a slash at the end.
    pub public_url: String,
    pub brand: Arc<Brand>,
    pub is_signup_open: bool,
    pub default_seat_limit: Option<i64>,
    pub invitation_ttl: i64,
    pub refuses_common_passwords: bool,
    pub has_rate_limits: bool,
    pub allows_private_webhooks: bool,
    pub dns_server: Option<std::net::SocketAddr>,
    pub costs: Costs,
}

impl Config {
    pub fn letterhead(&self) -> Letterhead<'_> {
        Letterhead { brand: &self.brand, public_url: &self.public_url }
    }
}

/// Everything that a use case needs. Cheap to clone.
#[derive(Clone)]
pub struct App(Arc<Parts>);

pub struct Parts {
    pub config: Config,
    pub catalogue: Catalogue,
    pub db: Db,
    pub mailer: Mailer,
    pub keys: Keys,
    pub wakers: Wakers,
    pub(in crate::service) hasher: Hasher,
    pub(in crate::service) keyring: Keyring,
    pub(in crate::service) verified_tokens: Verified,
    pub(in crate::service) turns: Turns,
    pub(in crate::service) webhook_client: webhooks::Sender,
    /// What the operator names may be private.
    pub(in crate::service) operators_webhook_client: webhooks::Sender,
    clock: Arc<dyn Clock>,
}

impl App {
    /// Takes a migrated database. Refuses a key other than the one that the database was first used with.
    pub async fn start(
        db: Db,
        config: Config,
        keys: Keys,
        catalogue: Catalogue,
        mailer: Mailer,
        clock: Arc<dyn Clock>,
    ) -> anyhow::Result<Self> {
        let mut tx = db.begin().await?;
        sql("INSERT INTO meta (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING")
            .bind(Keys::META_NAME)
            .bind(keys.fingerprint())
            .run(&mut tx)
            .await?;
        keys.check_fingerprint(&lock_installation(&mut tx).await?)?;
        let catalogue = catalogue::register(&mut tx, catalogue, clock.now()).await?;
        upgrades::run(&mut tx).await?;
        tx.commit().await?;
        Ok(Self::new(db, config, keys, catalogue, mailer, clock))
    }

    /// Stores and checks nothing. The catalogue keeps the ids that it has.
    pub fn new(
        db: Db,
        config: Config,
        keys: Keys,
        catalogue: Catalogue,
        mailer: Mailer,
        clock: Arc<dyn Clock>,
    ) -> Self {
        let webhook_client = webhooks::Sender::new(config.allows_private_webhooks);
        let hasher = Hasher::new(config.costs.hashing.clone());
        Self(Arc::new(Parts {
            config,
            catalogue,
            db,
            mailer,
            keys,
            wakers: Wakers::default(),
            hasher,
            keyring: Keyring::default(),
            verified_tokens: Verified::default(),
            turns: Turns::default(),
            webhook_client,
            operators_webhook_client: webhooks::Sender::new(true),
            clock,
        }))
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// An absolute link. It never depends on a request's `Host`.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.config.public_url)
    }

    /// The name under which people know this server.
    pub fn product(&self) -> &str {
        self.config.brand.name()
    }

    pub async fn check_database(&self) -> Result<()> {
        self.db.check_ready().await
    }
}

/// What the database knows of its key, unless it has never been used.
pub async fn stored_fingerprint(db: &Db) -> Result<Option<String>> {
    if db.version().await? == 0 {
        return Ok(None);
    }
    crate::service::meta::get(&mut db.reader(), Keys::META_NAME).await
}

/// Takes the lock for what concerns every tenant, and gives the key's fingerprint, whose row it is.
pub(in crate::service) async fn lock_installation(conn: &mut Conn) -> Result<String> {
    sql("SELECT value FROM meta WHERE name = $1").bind(Keys::META_NAME).locked().one(conn).await
}

impl Deref for App {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}
