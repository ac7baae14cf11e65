//! From settings to an [`App`]: the data folder, the database and the key.

use std::{
    fs::{self, DirBuilder, OpenOptions, Permissions},
    io::{BufWriter, ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use anyhow::{Context, anyhow, ensure};

use super::settings::{self, Settings};
use crate::{
    db::{Db, Location, backup},
    model::{Timestamp, time::Clock},
    service::{
        self, App,
        runtime::tenure,
        secrets::keys::{Keys, new_token},
    },
};

pub struct SystemClock;

impl Clock for SystemClock {
    #[expect(clippy::disallowed_methods, reason = "this is the one source of the present moment")]
    fn now(&self) -> Timestamp {
        Timestamp(
            SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_secs().cast_signed()),
        )
    }
}

/// Creates and migrates what is missing.
pub async fn open(settings: &Settings, clock: Arc<dyn Clock>) -> anyhow::Result<App> {
    create_sqlite_file(settings)?;
    let db = connect(settings).await?;
    db.check_version().await?;
    if let Some(problem) = db.encoding_problem().await? {
        // One that is in use goes on working for the names that it can hold.
        ensure!(db.version().await? > 0, problem);
        tracing::warn!("{problem}");
    }
    let (replaced, keys) = match (service::startup::stored_fingerprint(&db).await?, existing_keys(settings)?) {
        (Some(fingerprint), Some(keys)) => (key_to_replace(settings, &keys, &fingerprint)?, keys),
        (Some(_), None) => return Err(missing_key(settings)),
        (None, Some(keys)) => (None, keys),
        (None, None) => (None, generate_key(settings)?),
    };
    db.migrate().await?;
    if let Some(old) = replaced {
        let (catalogue, mailer) = (settings.catalogue.clone(), settings.mailer.clone());
        let app =
            service::startup::unchecked(db.clone(), settings.config(), keys.clone(), catalogue, mailer, clock.clone());
        let outcome = service::startup::rekey::run(&app, &old).await;
        outcome.context("cannot replace the secret key, so the data is still under the previous one")?;
        tracing::warn!(
            "the secret key is replaced, and every session has ended. Keep the old key only for older backups"
        );
    } else if settings.previous_secret_key.is_some() {
        tracing::warn!("the data is under the current secret key. Remove MUSTER_PREVIOUS_SECRET_KEY");
    }
    service::startup::start(db, settings.config(), keys, settings.catalogue.clone(), settings.mailer.clone(), clock)
        .await
}

/// The previous key, if the data with this fingerprint is still under it. Refuses data that is under neither.
pub fn key_to_replace(settings: &Settings, keys: &Keys, fingerprint: &str) -> anyhow::Result<Option<Keys>> {
    let Err(mismatch) = keys.check_fingerprint(fingerprint) else { return Ok(None) };
    let previous = Keys::derive(settings.previous_secret_key.as_deref().ok_or(mismatch)?)?;
    ensure!(
        previous.check_fingerprint(fingerprint).is_ok(),
        "neither the secret key nor MUSTER_PREVIOUS_SECRET_KEY is the one that this data was written with"
    );
    Ok(Some(previous))
}

/// For a command beside a running server. It creates and migrates nothing, and leaves the stored catalogue alone.
pub async fn attach(settings: &Settings) -> anyhow::Result<App> {
    let db = connect_migrated(settings).await?;
    let keys = existing_keys(settings)?.ok_or_else(|| missing_key(settings))?;
    keys.check_fingerprint(&service::startup::stored_fingerprint(&db).await?.unwrap_or_default())?;
    let (catalogue, mailer) = (settings.catalogue.clone(), settings.mailer.clone());
    let app = service::startup::unchecked(db, settings.config(), keys, catalogue, mailer, Arc::new(SystemClock));
    tenure::confirm(&app).await.map(|()| app)
}

/// Whether the database exists, and has been used.
pub async fn is_installed(settings: &Settings) -> anyhow::Result<bool> {
    if matches!(&settings.database, Location::Sqlite(path) if !path.exists()) {
        return Ok(false);
    }
    let db = connect(settings).await?;
    let version = db.version().await;
    db.close().await;
    Ok(version? > 0)
}

/// An app on a copy of the database in `folder`, where changes can be tried out. It does no background work.
pub async fn rehearsal(settings: &Settings, folder: &Path) -> anyhow::Result<App> {
    let copy = Db::connect(&Location::Sqlite(folder.join("copy.db"))).await?;
    let mut keys = Keys::derive(&new_token())?;
    if is_installed(settings).await? {
        let (original, backup_path) = (attach(settings).await?, folder.join("backup.gz"));
        backup::write(&original.db, BufWriter::new(fs::File::create(&backup_path)?), SystemClock.now()).await?;
        original.db.close().await;
        backup::inspect(&backup_path)?.restore(&copy).await?;
        keys = existing_keys(settings)?.unwrap_or(keys);
    }
    copy.migrate().await?;
    let (catalogue, mailer) = (settings.catalogue.clone(), settings.mailer.clone());
    service::startup::start(copy, settings.config(), keys, catalogue, mailer, Arc::new(SystemClock)).await
}

/// Opens a database that is in this version's format.
pub async fn connect_migrated(settings: &Settings) -> anyhow::Result<Db> {
    let db = connect(settings).await?;
    db.check_version().await?;
    ensure!(
        db.version().await? == Db::latest_version(),
        "the database is empty or in an older format. Start `muster serve` once, which migrates it"
    );
    Ok(db)
}

/// Opens a database that exists.
pub async fn connect(settings: &Settings) -> anyhow::Result<Db> {
    if let Location::Sqlite(path) = &settings.database {
        ensure!(
            path.exists(),
            "there is no database at {}. Check MUSTER_DATA_DIR and MUSTER_DATABASE_URL",
            path.display()
        );
    }
    let database = &settings.database;
    let explained =
        |error| anyhow!("cannot open the database ({}): {error}. {}", database.describe(), database.advice(&error));
    Db::connect(database).await.map_err(explained)
}

/// SQLite would make the file readable by everyone. Its log files copy the file's mode.
pub fn create_sqlite_file(settings: &Settings) -> anyhow::Result<()> {
    let Location::Sqlite(path) = &settings.database else { return Ok(()) };
    if path.starts_with(&settings.data_dir) {
        create_data_dir(&settings.data_dir)?;
    }
    // Never open an existing one here: closing any handle drops the locks that SQLite holds in this process.
    match OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            Err(error).with_context(|| format!("cannot create {}. Check MUSTER_DATA_DIR", path.display()))
        }
        _ => Ok(()),
    }
}

fn create_data_dir(path: &Path) -> anyhow::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path).with_context(|| {
        format!("cannot create {}. Set MUSTER_DATA_DIR to a folder that you can write to", path.display())
    })?;
    // A folder that already holds something may be shared, and is left as it is. Muster's files in it are private anyway.
    if fs::read_dir(path)?.next().is_none() {
        let _ = fs::set_permissions(path, Permissions::from_mode(0o700));
    }
    Ok(())
}

pub fn key_file(settings: &Settings) -> PathBuf {
    settings.data_dir.join("secret.key")
}

pub fn missing_key(settings: &Settings) -> anyhow::Error {
    anyhow!(
        "this database was written with a secret key that is not here. Set MUSTER_SECRET_KEY to it, or put it back at {}",
        key_file(settings).display()
    )
}

/// From the setting, or else from the data folder.
pub fn existing_keys(settings: &Settings) -> anyhow::Result<Option<Keys>> {
    let path = key_file(settings);
    let secret = match (&settings.secret_key, fs::read_to_string(&path)) {
        (Some(secret), _) => secret.clone(),
        (None, Ok(text)) => settings::secret_key(&text)
            .map_err(|cause| anyhow!("{} is damaged: {cause}. Restore it from its backup", path.display()))?,
        (None, Err(error)) if error.kind() == ErrorKind::NotFound => return Ok(None),
        (None, Err(error)) => return Err(error).with_context(|| format!("cannot read {}", path.display())),
    };
    Keys::derive(&secret).map(Some)
}

fn generate_key(settings: &Settings) -> anyhow::Result<Keys> {
    create_data_dir(&settings.data_dir)?;
    let mut draft = tempfile::NamedTempFile::new_in(&settings.data_dir)
        .context("cannot write the secret key. Check MUSTER_DATA_DIR")?;
    writeln!(draft, "{}", new_token())?;
    draft.as_file().sync_all()?;
    // If another instance got there first, its key is the one.
    let _ = draft.persist_noclobber(key_file(settings));
    fs::File::open(&settings.data_dir)?.sync_all()?;
    existing_keys(settings)?.context("cannot write the secret key. Check MUSTER_DATA_DIR")
}
