use std::path::PathBuf;

use sqlx::{
    postgres::{PgConnectOptions, PgSslMode},
    sqlite::SqliteConnectOptions,
};
use url::Url;

use crate::model::network::{check_credentials_are_encoded, is_this_machine};

const TLS_OPTIONS: [&str; 9] =
    ["sslmode", "ssl-mode", "sslrootcert", "ssl-root-cert", "ssl-ca", "sslcert", "ssl-cert", "sslkey", "ssl-key"];

/// Where a database is.
#[derive(Clone, Debug)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl Location {
    pub fn parse(url: &str) -> Result<Self, String> {
        let url = url.trim();
        match url.split_once(':') {
            Some(("postgres" | "postgresql", _)) => postgres(url).map(|options| Self::Postgres(options.into())),
            Some(("sqlite", rest)) => sqlite(url, rest).map(Self::Sqlite),
            _ => Err("it is neither a postgres:// URL nor sqlite: and a file's path".into()),
        }
    }

    /// What to change, after this failure to connect.
    pub fn advice(&self, failure: &sqlx::Error) -> &'static str {
        let is_about_tls = match failure {
            sqlx::Error::Io(cause) => {
                cause.get_ref().is_some_and(<dyn std::error::Error + Send + Sync>::is::<rustls::Error>)
            }
            other => matches!(other, sqlx::Error::Tls(_)),
        };
        if matches!(self, Self::Postgres(_)) && is_about_tls {
            "Muster needs verified TLS to a database on another host. For a private certificate authority, add \
             sslrootcert=FILE to MUSTER_DATABASE_URL. On a network that you trust, add sslmode=disable to do without TLS"
        } else {
            "Check MUSTER_DATABASE_URL and MUSTER_DATA_DIR"
        }
    }

    /// Names the database without its password.
    pub fn describe(&self) -> String {
        match self {
            Self::Sqlite(path) => format!("SQLite, {}", path.display()),
            Self::Postgres(options) => {
                let host = options.get_socket().map_or(options.get_host().into(), |folder| folder.to_string_lossy());
                let name = options.get_database().unwrap_or(options.get_username());
                format!("PostgreSQL, {host}:{}/{name}", options.get_port())
            }
        }
    }
}

fn postgres(url: &str) -> Result<PgConnectOptions, String> {
    let parsed = Url::parse(url).map_err(|error| error.to_string())?;
    check_credentials_are_encoded(&parsed)?;
    // sqlx ignores an option that it does not know, and would then accept any certificate, or none.
    let is_about_tls = |name: &str| ["ssl", "tls"].iter().any(|word| name.to_lowercase().contains(word));
    if parsed.query_pairs().any(|(name, _)| is_about_tls(&name) && !TLS_OPTIONS.contains(&&*name)) {
        return Err("it has a TLS option other than sslmode, sslrootcert, sslcert and sslkey".into());
    }
    for (name, value) in parsed.query_pairs() {
        match (&*name, &*value) {
            ("channel_binding" | "gssencmode", "require") | ("require_auth", _) => {
                return Err(format!("Muster cannot enforce {name}; remove it, and use sslmode=verify-full"));
            }
            ("target_session_attrs", "standby" | "read-only") => return Err("Muster needs the primary".into()),
            _ => {}
        }
    }
    let options: PgConnectOptions = url.parse().map_err(|error: sqlx::Error| error.to_string())?;
    // The usual default takes any certificate, and a server without TLS.
    let has_mode = parsed.query_pairs().any(|(name, _)| matches!(&*name, "sslmode" | "ssl-mode"))
        || std::env::var("PGSSLMODE").is_ok_and(|mode| mode.parse::<PgSslMode>().is_ok());
    let host = options.get_host();
    if !(has_mode || options.get_socket().is_some() || host.starts_with('/') || is_this_machine(host)) {
        return Ok(options.ssl_mode(PgSslMode::VerifyFull));
    }
    // With a root certificate libpq reads `require` as `verify-ca`, where sqlx would check nothing.
    let has_root = parsed.query_pairs().any(|(name, _)| matches!(&*name, "sslrootcert" | "ssl-root-cert" | "ssl-ca"))
        || std::env::var_os("PGSSLROOTCERT").is_some();
    let must_verify = has_root && matches!(options.get_ssl_mode(), PgSslMode::Require);
    Ok(if must_verify { options.ssl_mode(PgSslMode::VerifyCa) } else { options })
}

fn sqlite(url: &str, after_scheme: &str) -> Result<PathBuf, String> {
    let options: SqliteConnectOptions = url.parse().map_err(|error: sqlx::Error| error.to_string())?;
    let is_in_memory = after_scheme.contains(":memory:") || after_scheme.contains("mode=memory");
    if is_in_memory || options.get_filename().file_name().is_none() {
        return Err("it names no file".into());
    }
    Ok(options.get_filename().to_owned())
}
