use std::{
    io::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use lettre::{Message, message::Mailbox};

use super::{
    Letter, message,
    smtp::{Connection, Smtp},
};
use crate::model::{Timestamp, invitation::Delivery};

const SEND_TIME_LIMIT: Duration = Duration::from_secs(20);
const QUIT_TIME_LIMIT: Duration = Duration::from_secs(1);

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

#[derive(Clone)]
pub struct Mailer {
    from: Mailbox,
    smtp: Option<Smtp>,
    folder: PathBuf,
}

/// Sends letters one after another over one connection.
pub struct Session<'a> {
    mailer: &'a Mailer,
    connection: Option<Connection>,
    /// After a failure of the server itself, waiting for it again is pointless.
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
        Session { mailer: self, connection: None, away: None }
    }

    /// Connects, secures and signs in, without sending.
    pub async fn check(&self) -> Result<(), Failure> {
        if let Some(smtp) = &self.smtp {
            quit(within_time_limit(smtp.connect()).await?).await;
        }
        Ok(())
    }
}

impl Session<'_> {
    pub async fn send(&mut self, letter: &Letter, id: &str, written_at: Timestamp) -> Result<Delivery, Failure> {
        if let Some(failure) = &self.away {
            return Err(failure.clone());
        }
        let message = message::compose(letter, &self.mailer.from, id, written_at)
            .map_err(|error| Failure::Final(error.to_string()))?;
        let outcome = match &self.mailer.smtp {
            Some(smtp) => self.transmit(smtp, &message).await.map(|()| Delivery::Sent),
            None => keep_locally(&self.mailer.folder, letter, &message, id).await.map(|()| Delivery::Local),
        };
        self.away = outcome.clone().err().filter(|failure| matches!(failure, Failure::ServerAway(_)));
        outcome
    }

    async fn transmit(&mut self, smtp: &Smtp, message: &Message) -> Result<(), Failure> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => within_time_limit(smtp.connect()).await?,
        };
        let outcome = within_time_limit(self.connection.insert(connection).send(message)).await;
        if outcome.is_err() {
            self.close().await;
        }
        outcome
    }

    /// Takes leave of the server. A later letter connects again.
    pub async fn close(&mut self) {
        if let Some(connection) = self.connection.take() {
            quit(connection).await;
        }
    }
}

async fn quit(connection: Connection) {
    let _ = tokio::time::timeout(QUIT_TIME_LIMIT, connection.quit()).await;
}

async fn within_time_limit<T>(exchange: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let outcome = tokio::time::timeout(SEND_TIME_LIMIT, exchange).await;
    outcome.map_err(|_| Failure::ServerAway("The mail server did not answer in time.".into()))?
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
    // `println!` would panic, and so end the worker, once nobody reads the console.
    let _ = writeln!(std::io::stdout(), "Mail for {}: {}{link}", letter.to, letter.subject);
    Ok(())
}
