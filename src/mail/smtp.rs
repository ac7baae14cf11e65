//! Talks to an SMTP server. The connection, TLS, sign-in, commands and replies are lettre's.
//!
//! This drives lettre's connection and not its transport, whose errors do not say at which step a server refused:
//! a 554 greeting would look like a verdict on the mail, and fail the whole queue for good.

use lettre::{
    Message,
    transport::smtp::{
        Error, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT,
        authentication::{Credentials, DEFAULT_MECHANISMS},
        client::{AsyncSmtpConnection, TlsParameters},
        commands::{Data, Mail, Rcpt},
        extension::{ClientId, Extension, MailBodyParameter, MailParameter},
    },
};
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use super::Failure;
use crate::model::{network::check_credentials_are_encoded, text};

#[derive(Clone)]
enum Security {
    Plain,
    StartTls(TlsParameters),
    Tls(TlsParameters),
}

/// How to reach an SMTP server.
#[derive(Clone)]
pub struct Smtp {
    host: String,
    port: u16,
    security: Security,
    credentials: Option<Credentials>,
    own_name: ClientId,
    pub(super) description: String,
}

impl Smtp {
    /// Reads lettre's forms of URL, since lettre's own parser gives only a transport and passes over unknown options.
    /// `own_host` is the name to greet with, unless the URL's path gives one.
    pub fn parse(url: &str, own_host: &Host<&str>) -> Result<Self, String> {
        let url = Url::parse(url).map_err(|error| error.to_string())?;
        let written_host = url.host_str().ok_or("it names no host")?;
        let host = written_host.trim_matches(['[', ']']).to_owned();
        let tls = || TlsParameters::new(host.clone()).map_err(|error| error.to_string());
        // With a misspelt option, or `tls=opportunistic`, mail could leave in the clear.
        let (security, usual_port, label) = match (url.scheme(), url.query()) {
            ("smtp", None) => (Security::Plain, SMTP_PORT, "no TLS"),
            ("smtp", Some("tls=required")) => (Security::StartTls(tls()?), SUBMISSION_PORT, "STARTTLS"),
            ("smtps", None) => (Security::Tls(tls()?), SUBMISSIONS_PORT, "TLS"),
            _ => return Err("it has an unknown scheme or option".into()),
        };
        check_credentials_are_encoded(&url)?;
        let credentials = match (url.username(), url.password()) {
            ("", None) => None,
            (user, Some(password)) => Some(Credentials::new(percent_decoded(user)?, percent_decoded(password)?)),
            (_, None) => return Err("it has a user and no password".into()),
        };
        let own_name = match (url.path().trim_matches('/'), own_host) {
            ("", Host::Ipv4(address)) => ClientId::Ipv4(*address),
            ("", Host::Ipv6(address)) => ClientId::Ipv6(*address),
            ("", &Host::Domain(name)) | (name, _) => ClientId::Domain(name.to_owned()),
        };
        let port = url.port().unwrap_or(usual_port);
        let description = format!("SMTP, {written_host}:{port} ({label})");
        Ok(Self { host, port, security, credentials, own_name, description })
    }

    /// Connects, secures and signs in. A refusal up to here is no verdict on any mail.
    pub(super) async fn connect(&self) -> Result<Connection, Failure> {
        let open = async {
            let implicit = if let Security::Tls(tls) = &self.security { Some(tls.clone()) } else { None };
            let server = (self.host.as_str(), self.port);
            let mut connection =
                AsyncSmtpConnection::connect_tokio1(server, None, &self.own_name, implicit, None).await?;
            if let Security::StartTls(tls) = &self.security {
                connection.starttls(tls.clone(), &self.own_name).await?;
            }
            if let Some(credentials) = &self.credentials {
                connection.auth(DEFAULT_MECHANISMS, credentials).await?;
            }
            Ok(Connection(connection))
        };
        open.await.map_err(|error| Failure::ServerAway(describe(&error)))
    }
}

fn percent_decoded(part: &str) -> Result<String, &'static str> {
    let text = percent_decode_str(part).decode_utf8();
    text.map(Into::into).map_err(|_| "a % in its user or password must be written as %25")
}

pub(super) struct Connection(AsyncSmtpConnection);

impl Connection {
    /// After a failure, the connection is of no more use.
    ///
    /// lettre's `send` writes a mail and its final dot apart, on a socket that cannot be given `TCP_NODELAY`, so each
    /// mail would wait for a delayed acknowledgement. This writes them at once, and so doubles leading dots itself.
    pub async fn send(&mut self, message: &Message) -> Result<(), Failure> {
        let (envelope, mut options) = (message.envelope(), Vec::new());
        let content = String::from_utf8_lossy(&message.formatted()).replace("\n.", "\n..");
        // The bodies are encoded as ASCII, so only an address can be anything else.
        if !content.is_ascii() {
            if !self.0.server_info().supports_feature(Extension::SmtpUtfEight) {
                return Err(Failure::Final("The mail server takes no address with letters outside ASCII.".into()));
            }
            options = vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
        }
        self.0.command(Mail::new(envelope.from().cloned(), options)).await.map_err(|error| verdict(&error))?;
        for recipient in envelope.to() {
            self.0.command(Rcpt::new(recipient.clone(), Vec::new())).await.map_err(|error| verdict(&error))?;
        }
        self.0.command(Data).await.map_err(|error| verdict(&error))?;
        let ended = format!("{}\r\n.\r\n", content.trim_end_matches("\r\n"));
        self.0.command(ended).await.map(drop).map_err(|error| verdict(&error))
    }

    pub async fn quit(mut self) {
        self.0.abort().await;
    }
}

fn verdict(error: &Error) -> Failure {
    match error.status().map(u16::from) {
        // Gone, shutting down, or asking for credentials.
        None | Some(421 | 530..=539) => Failure::ServerAway(describe(error)),
        Some(500..) => Failure::Final(describe(error)),
        Some(_) => Failure::Deferred(describe(error)),
    }
}

fn describe(error: &Error) -> String {
    let cause = std::error::Error::source(error).map_or_else(|| error.to_string(), ToString::to_string);
    let sentence = match error.status() {
        Some(code) => format!("The mail server answered {code} {cause}"),
        None => format!("The connection to the mail server failed: {cause}"),
    };
    text::excerpt(&sentence, 300)
}
