use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use lettre::{
    AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::Mailbox,
    transport::smtp::{self, AsyncSmtpTransportBuilder, extension::ClientId},
};
use url::{Host, Url};

use super::{Letter, message};
use crate::model::{Timestamp, invitation::Delivery, text};

/// lettre's own limit covers connecting only.
const SEND_TIME_LIMIT: Duration = Duration::from_secs(20);

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// No mail gets through right now.
    #[error("{0}")]
    ServerAway(String),
    /// This mail may get through later.
    #[error("{0}")]
    Deferred(String),
    #[error("{0}")]
    Final(String),
}

/// How to reach an SMTP server.
#[derive(Clone)]
pub struct Smtp {
    builder: AsyncSmtpTransportBuilder,
    description: String,
}

impl Smtp {
    /// `own_host` is the name to greet with, unless the URL's path gives one.
    pub fn parse(url: &str, own_host: &Host<&str>) -> Result<Self, String> {
        let parsed = Url::parse(url).map_err(|error| error.to_string())?;
        // lettre ignores an option that it does not know, and `tls=opportunistic` may fall back: both would send in the clear.
        let security = match (parsed.scheme(), parsed.query()) {
            ("smtp", None) => "no TLS",
            ("smtp", Some("tls=required")) => "STARTTLS",
            ("smtps", None) => "TLS",
            _ => return Err("it has an unknown scheme or option".into()),
        };
        let mut builder = AsyncSmtpTransport::<Tokio1Executor>::from_url(url).map_err(|error| error.to_string())?;
        if parsed.path().len() <= 1 {
            builder = builder.hello_name(match *own_host {
                Host::Domain(name) => ClientId::Domain(name.to_owned()),
                Host::Ipv4(address) => ClientId::Ipv4(address),
                Host::Ipv6(address) => ClientId::Ipv6(address),
            });
        }
        let server = &parsed[url::Position::BeforeHost..url::Position::AfterPort];
        Ok(Self { builder, description: format!("SMTP, {server} ({security})") })
    }
}

#[derive(Clone)]
pub struct Mailer {
    from: Mailbox,
    smtp: Option<Smtp>,
    folder: PathBuf,
}

/// Sends letters one after another over one connection.
pub struct Session<'a> {
    mailer: &'a Mailer,
    transport: Option<AsyncSmtpTransport<Tokio1Executor>>,
    /// After a failure of the server itself the connection cannot be trusted, and waiting again is pointless.
    away: Option<Failure>,
}

impl Mailer {
    /// Without `smtp`, mail is written to `folder`.
    pub fn new(from: Mailbox, smtp: Option<Smtp>, folder: PathBuf) -> Self {
        Self { from, smtp, folder }
    }

    pub fn is_local(&self) -> bool {
        self.smtp.is_none()
    }

    pub fn describe(&self) -> String {
        match &self.smtp {
            Some(smtp) => format!("{}, from {}", smtp.description, self.from.email),
            None => format!("not sent, but written to {} (set MUSTER_SMTP_URL to send it)", self.folder.display()),
        }
    }

    pub fn session(&self) -> Session<'_> {
        Session { mailer: self, transport: self.smtp.clone().map(|smtp| smtp.builder.build()), away: None }
    }

    /// Connects, secures and signs in, without sending.
    pub async fn check(&self) -> Result<(), Failure> {
        match self.session().transport {
            Some(transport) => within_time_limit(transport.test_connection(), false).await.map(drop),
            None => Ok(()),
        }
    }
}

impl Session<'_> {
    pub async fn send(&mut self, letter: &Letter, id: &str, written_at: Timestamp) -> Result<Delivery, Failure> {
        if let Some(failure) = &self.away {
            return Err(failure.clone());
        }
        let message = message::compose(letter, &self.mailer.from, id, written_at)
            .map_err(|error| Failure::Final(error.to_string()))?;
        let outcome = match &self.transport {
            Some(transport) => {
                within_time_limit(transport.send(message), !letter.to.as_str().is_ascii()).await.map(|_| Delivery::Sent)
            }
            None => keep_locally(&self.mailer.folder, letter, &message, id).await.map(|()| Delivery::Local),
        };
        self.away = outcome.clone().err().filter(|failure| matches!(failure, Failure::ServerAway(_)));
        outcome
    }
}

async fn within_time_limit<T>(
    exchange: impl Future<Output = Result<T, smtp::Error>>,
    needs_utf8: bool,
) -> Result<T, Failure> {
    let outcome = tokio::time::timeout(SEND_TIME_LIMIT, exchange).await;
    outcome.map_err(|_| Failure::ServerAway("The mail server did not answer in time.".into()))?.map_err(|error| {
        let message = text::excerpt(&error.to_string(), 300);
        match error.status().map(u16::from) {
            // Shutting down, or refusing our credentials: no verdict on this mail.
            Some(421 | 530..=539) => Failure::ServerAway(message),
            Some(500..) => Failure::Final(message),
            Some(_) => Failure::Deferred(message),
            None if needs_utf8 && error.is_client() => Failure::Final(message),
            None => Failure::ServerAway(message),
        }
    })
}

async fn keep_locally(folder: &Path, letter: &Letter, message: &Message, id: &str) -> Result<(), Failure> {
    let (path, draft) = (folder.join(format!("{id}.eml")), folder.join(format!("{id}.tmp")));
    let write = async {
        tokio::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder).await?;
        let mut file =
            tokio::fs::OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft).await?;
        tokio::io::AsyncWriteExt::write_all(&mut file, &message.formatted()).await?;
        tokio::io::AsyncWriteExt::flush(&mut file).await?;
        file.sync_all().await?;
        tokio::fs::rename(&draft, &path).await
    };
    write.await.map_err(|error| Failure::ServerAway(format!("The mail folder cannot be written: {error}")))?;
    // On the console and not in the log, which holds no token.
    let link = letter.link.as_ref().map(|link| format!("\n  {}", link.url)).unwrap_or_default();
    println!("Mail for {}: {}{link}", letter.to, letter.subject);
    Ok(())
}
