//! Talks to an SMTP server. The sign-in, commands and replies are lettre's, over a socket of Muster's own.
//!
//! This drives lettre's connection and not its transport, whose errors do not say at which step a server refused:
//! a 554 greeting would look like a verdict on the mail, and fail the whole queue for good.

use std::{io::ErrorKind, sync::Arc, time::Duration};

use lettre::{
    Message,
    transport::smtp::{
        Error, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT,
        authentication::{Credentials, DEFAULT_MECHANISMS},
        client::AsyncSmtpConnection,
        commands::{Data, Mail, Rcpt, Rset, Starttls},
        extension::{ClientId, Extension, MailBodyParameter, MailParameter},
    },
};
use percent_encoding::percent_decode_str;
use rustls::{ClientConfig, RootCertStore, pki_types::ServerName};
use tokio::{net::TcpStream, time::timeout};
use tokio_rustls::TlsConnector;
use url::{Host, Url};

use super::{
    verdict::{Step, Verdict, judge},
    wire::Wire,
};
use crate::model::{
    network::{check_credentials_are_encoded, is_this_machine},
    text,
};

const CONNECT_TIME: Duration = Duration::from_secs(20);
/// A start waits no longer for a server that may be down.
const PROBE_TIME: Duration = Duration::from_secs(5);
const COMMAND_TIME: Duration = Duration::from_mins(2);
/// As RFC 5321 asks. The server may already have the mail, so giving up sooner would send it twice.
const ACKNOWLEDGE_TIME: Duration = Duration::from_mins(10);
const FAREWELL_TIME: Duration = Duration::from_secs(1);

#[derive(Clone)]
enum Security {
    Plain,
    StartTls(Tls),
    Tls(Tls),
}

#[derive(Clone)]
struct Tls(TlsConnector, ServerName<'static>);

impl Tls {
    /// Trusts the system's certificates.
    fn of(host: &str) -> Result<Self, Box<dyn std::error::Error>> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        #[expect(deprecated, reason = "PostgreSQL uses this provider too, and it builds without CMake")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ClientConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions()?;
        Ok(Self(
            Arc::new(config.with_root_certificates(roots).with_no_client_auth()).into(),
            host.to_owned().try_into()?,
        ))
    }
}

/// The server answers, but not with TLS that can be verified.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct NoTls(String);

/// Why a letter was not taken.
#[derive(Clone, Debug)]
pub(super) struct Refusal {
    pub verdict: Verdict,
    pub reason: String,
}

/// How to reach an SMTP server.
#[derive(Clone)]
pub struct Smtp {
    host: String,
    port: u16,
    security: Security,
    /// Whether TLS is Muster's default, and not the URL's own demand.
    is_tls_implied: bool,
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
        let tls = || Tls::of(&host).map_err(|error| error.to_string());
        let is_tls_implied = url.scheme() == "smtp" && url.query().is_none() && !is_this_machine(&host);
        // With a misspelt option, or `tls=opportunistic`, mail could leave in the clear.
        let (security, usual_port, label) = match (url.scheme(), url.query()) {
            _ if is_tls_implied => (Security::StartTls(tls()?), SMTP_PORT, "STARTTLS"),
            ("smtp", None | Some("tls=none")) => (Security::Plain, SMTP_PORT, "no TLS"),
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
        Ok(Self { host, port, security, is_tls_implied, credentials, own_name, description })
    }

    /// Whether a password would cross a network in the clear.
    pub(super) fn exposes_password(&self) -> bool {
        matches!(self.security, Security::Plain) && self.credentials.is_some() && !is_this_machine(&self.host)
    }

    /// What keeps the server from the TLS that is Muster's default. One that cannot be reached gets the benefit of the doubt.
    pub(super) async fn obstacle_to_implied_tls(&self) -> Option<String> {
        if !self.is_tls_implied {
            return None;
        }
        match timeout(PROBE_TIME, self.open()).await.ok()? {
            Ok(connection) => {
                connection.quit().await;
                None
            }
            Err(error) => error.downcast().ok().map(|NoTls(cause)| cause),
        }
    }

    /// Connects, secures and signs in. A refusal up to here is no verdict on any mail.
    pub(super) async fn connect(&self) -> Result<Connection, Refusal> {
        let refusal = |reason| Refusal { verdict: Verdict::Server, reason };
        timeout(CONNECT_TIME, self.open()).await.map_err(|_| refusal(SILENCE.into()))?.map_err(|error| {
            error.downcast_ref().map_or_else(|| refusal(broken(&error)), |error| refused(Step::Connecting, error, ""))
        })
    }

    async fn open(&self) -> anyhow::Result<Connection> {
        let socket = TcpStream::connect((self.host.as_str(), self.port)).await?;
        // A mail and its final dot are written apart, and the dot would wait for a delayed acknowledgement.
        socket.set_nodelay(true)?;
        let peer = socket.peer_addr()?;
        let greet = |wire: Wire| AsyncSmtpConnection::connect_with_transport(Box::new(wire), &self.own_name);
        let mut connection = match &self.security {
            Security::Plain => greet(Wire::new(socket, peer, "")).await?,
            Security::Tls(Tls(tls, name)) => {
                greet(Wire::new(tls.connect(name.clone(), socket).await?, peer, "")).await?
            }
            Security::StartTls(Tls(tls, name)) => {
                // lettre's own STARTTLS would put the encryption above the wire, out of its sight.
                let socket = socket.into_std()?;
                let mut plain = greet(Wire::new(TcpStream::from_std(socket.try_clone()?)?, peer, "")).await?;
                anyhow::ensure!(
                    plain.server_info().supports_feature(Extension::StartTls),
                    NoTls("STARTTLS is not supported on this server".into())
                );
                plain.command(Starttls).await?;
                drop(plain);
                let secured = tls.connect(name.clone(), TcpStream::from_std(socket)?).await.map_err(|error| {
                    if error.kind() == ErrorKind::InvalidData {
                        anyhow::Error::new(NoTls(error.to_string()))
                    } else {
                        error.into()
                    }
                })?;
                greet(Wire::new(secured, peer, "220 No second greeting comes\r\n")).await?
            }
        };
        if let Some(credentials) = &self.credentials {
            connection.auth(DEFAULT_MECHANISMS, credentials).await?;
        }
        Ok(Connection(connection))
    }
}

fn percent_decoded(part: &str) -> Result<String, &'static str> {
    let text = percent_decode_str(part).decode_utf8();
    text.map(Into::into).map_err(|_| "a % in its user or password must be written as %25")
}

pub(super) struct Connection(AsyncSmtpConnection);

impl Connection {
    pub async fn send(&mut self, message: &Message) -> Result<(), Refusal> {
        let (envelope, content, mut options) = (message.envelope(), message.formatted(), Vec::new());
        // The bodies are encoded as ASCII, so only an address can be anything else.
        if !content.is_ascii() {
            if !self.0.server_info().supports_feature(Extension::SmtpUtfEight) {
                let is_senders = envelope.from().is_some_and(|from| !from.user().is_ascii());
                let reason = "The mail server takes no address with letters outside ASCII.".into();
                return Err(Refusal { verdict: if is_senders { Verdict::Server } else { Verdict::Final }, reason });
            }
            options = vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
        }
        let to = envelope.to().first().map_or("", AsRef::as_ref);
        exchange(Step::Sender, to, COMMAND_TIME, self.0.command(Mail::new(envelope.from().cloned(), options))).await?;
        for recipient in envelope.to() {
            exchange(Step::Recipient, to, COMMAND_TIME, self.0.command(Rcpt::new(recipient.clone(), Vec::new())))
                .await?;
        }
        exchange(Step::Content, to, COMMAND_TIME, self.0.command(Data)).await?;
        exchange(Step::Content, to, ACKNOWLEDGE_TIME, self.0.message(content.strip_suffix(b"\r\n").unwrap_or(&content)))
            .await
    }

    /// After a refusal, tells whether the connection can take another letter.
    pub async fn reset(&mut self) -> bool {
        matches!(timeout(FAREWELL_TIME, self.0.command(Rset)).await, Ok(Ok(_)))
    }

    pub async fn quit(mut self) {
        let _ = timeout(FAREWELL_TIME, self.0.abort()).await;
    }
}

const SILENCE: &str = "The mail server did not answer in time.";

async fn exchange<T>(
    step: Step,
    to: &str,
    limit: Duration,
    command: impl Future<Output = Result<T, Error>>,
) -> Result<(), Refusal> {
    let outcome = timeout(limit, command).await;
    let outcome = outcome.map_err(|_| Refusal { verdict: Verdict::Server, reason: SILENCE.into() })?;
    outcome.map(drop).map_err(|error| refused(step, &error, to))
}

fn broken(cause: &dyn std::fmt::Display) -> String {
    text::excerpt(&format!("The connection to the mail server failed: {cause}"), 300)
}

fn refused(step: Step, error: &Error, to: &str) -> Refusal {
    let cause = std::error::Error::source(error).map_or_else(|| error.to_string(), ToString::to_string);
    // A fault of the server is shown to every organization, so it must not name one's invitee.
    let impersonal = if to.is_empty() { cause.clone() } else { cause.replace(to, "…") };
    let verdict = judge(step, error.status().map(u16::from), &impersonal);
    let said = if verdict == Verdict::Final { cause } else { impersonal };
    let reason = match error.status() {
        Some(code) => text::excerpt(format!("The mail server answered {code} {said}").trim_end(), 300),
        None => broken(&said),
    };
    Refusal { verdict, reason }
}
