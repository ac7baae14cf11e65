//! Putting an [`App`] together, and bringing stored data up to date for it.

mod consequences;
pub mod rekey;
mod review_records;
mod upgrades;

use std::sync::Arc;

use crate::{
    db::{Db, sql},
    mail::Mailer,
    model::{Catalogue, Result, Timestamp, time::Clock},
    service::{
        App, Config,
        retirement::system_role,
        roles::catalogue,
        runtime::{app::lock_installation, meta},
        secrets::keys::Keys,
    },
};

/// Takes a migrated database. Refuses a key other than the one that the database was first used with.
pub async fn start(
    db: Db,
    config: Config,
    keys: Keys,
    catalogue: Catalogue,
    mailer: Mailer,
    clock: Arc<dyn Clock>,
) -> anyhow::Result<App> {
    let mut tx = db.begin().await?;
    sql("INSERT INTO meta (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING")
        .bind(Keys::META_NAME)
        .bind(keys.fingerprint())
        .run(&mut tx)
        .await?;
    keys.check_fingerprint(&lock_installation(&mut tx).await?)?;
    let leaving = system_role::leaving(&mut tx, &catalogue, clock.now()).await?;
    let mut meanwhile = catalogue.clone();
    meanwhile.system_roles.extend(leaving.clone());
    let mut registered = catalogue::register(&mut tx, meanwhile, clock.now()).await?;
    upgrades::run(&mut tx).await?;
    tx.commit().await?;
    if !leaving.is_empty() {
        let app = unchecked(db.clone(), config.clone(), keys.clone(), registered, mailer.clone(), clock.clone());
        for role in &leaving {
            system_role::move_holders(&app, role).await?;
        }
        let mut tx = db.begin().await?;
        lock_installation(&mut tx).await?;
        registered = catalogue::register(&mut tx, catalogue, clock.now()).await?;
        tx.commit().await?;
    }
    let app = unchecked(db, config, keys, registered, mailer, clock);
    system_role::cancel_requests(&app).await?;
    Ok(app)
}

/// Refuses a catalogue that a start would, and stores nothing.
pub async fn check_catalogue(db: &Db, catalogue: &Catalogue, now: Timestamp) -> anyhow::Result<()> {
    system_role::leaving(&mut *db.begin().await?, catalogue, now).await.map(drop)
}

/// Stores and checks nothing. The catalogue keeps the ids that it has.
pub fn unchecked(
    db: Db,
    config: Config,
    keys: Keys,
    catalogue: Catalogue,
    mailer: Mailer,
    clock: Arc<dyn Clock>,
) -> App {
    App::new(db, config, keys, catalogue, mailer, clock, consequences::ALL)
}

/// What the database knows of its key, unless it has never been used.
pub async fn stored_fingerprint(db: &Db) -> Result<Option<String>> {
    if db.version().await? == 0 {
        return Ok(None);
    }
    meta::get(&mut db.reader(), Keys::META_NAME).await
}
