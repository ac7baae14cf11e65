//! An SMTP server on loopback, which can be told to misbehave.

use std::{
    collections::HashMap,
    io,
    sync::{Arc, Mutex, MutexGuard},
    time::Instant,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use mail_parser::{Message, MessageParser};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::{ServerConfig, pki_types::PrivatePkcs8KeyDer};
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader},
    net::{TcpSocket, TcpStream},
};
use tokio_rustls::TlsAcceptor;

use super::eventually;

pub const USER: &str = "muster@example.com";
pub const SECRET: &str = "p@ss/w:rd +&=#";
/// The two as they stand in a URL.
pub const LOGIN: &str = "muster%40example.com:p%40ss%2Fw%3Ard%20+&=%23@";

#[derive(Clone, Default)]
pub enum Security {
    #[default]
    Plain,
    StartTls(TlsAcceptor),
    Tls(TlsAcceptor),
}

/// A new authority's certificate as PEM, and a server identity for `name` that it signed.
pub fn certified(name: &str) -> (String, TlsAcceptor) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "A private authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let certificate = CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    #[expect(deprecated, reason = "it is the provider that Muster is built with")]
    let provider = rustls::crypto::ring::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate.der().clone()], PrivatePkcs8KeyDer::from(key.serialize_der()).into());
    (authority.pem(), Arc::new(config.unwrap()).into())
}

#[derive(Clone, Debug, Default)]
pub struct Received {
    pub greeted_as: String,
    pub to: String,
    pub is_encrypted: bool,
    pub is_signed_in: bool,
    pub raw: String,
}

impl Received {
    pub fn message(&self) -> Message<'_> {
        MessageParser::default().parse(&self.raw).unwrap()
    }

    pub fn invitation_token(&self) -> Option<String> {
        self.token("/invitations/accept")
    }

    pub fn token(&self, path: &str) -> Option<String> {
        let text = self.message().body_text(0)?.into_owned();
        text.lines().find_map(|line| Some(line.split_once(&format!("{path}?token="))?.1.to_owned()))
    }
}

#[derive(Default)]
pub struct State {
    pub security: Security,
    /// `PLAIN` or `LOGIN`. With one, the server takes mail only after a sign-in.
    pub mechanism: Option<&'static str>,
    pub takes_utf8: bool,
    /// New connections get no greeting, and stay open.
    pub hangs: bool,
    /// New connections get this in place of a greeting.
    pub rebuff: Option<&'static str>,
    /// The answer to `RCPT` for these addresses.
    pub refusals: HashMap<String, &'static str>,
    /// The answer to this command, or to a mail's final `.`, whatever the mail.
    pub objection: Option<(&'static str, &'static str)>,
    /// Past this many in a second, a mail gets 454.
    pub per_second: Option<usize>,
    /// Past this many, a connection gets 421.
    pub per_connection: Option<usize>,
    /// Past this many at once, a connection gets 432.
    pub most_open: Option<usize>,
    /// Mail to this address is not acknowledged for as long as it is named here.
    pub dawdles_over: Option<&'static str>,
    /// Says 250 without any text.
    pub is_terse: bool,
    pub throttled: usize,
    pub taken_at: Vec<Instant>,
    pub open: usize,
    pub peak_open: usize,
    pub connections: usize,
    pub commands: Vec<String>,
    pub received: Vec<Received>,
}

pub struct MailServer {
    pub port: u16,
    state: Arc<Mutex<State>>,
    /// Keeps the port while the server is down.
    unopened: Option<TcpSocket>,
}

impl MailServer {
    /// Refuses connections until [`Self::come_up`].
    pub fn down(state: State) -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self { port: socket.local_addr().unwrap().port(), state: Arc::new(state.into()), unopened: Some(socket) }
    }

    pub fn up(state: State) -> Self {
        let mut server = Self::down(state);
        server.come_up();
        server
    }

    pub fn plain() -> Self {
        Self::up(State::default())
    }

    pub fn come_up(&mut self) {
        let (listener, state) = (self.unopened.take().unwrap().listen(64).unwrap(), self.state.clone());
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let state = state.clone();
                tokio::spawn(async move {
                    let _ = converse(stream, state.clone()).await;
                    state.lock().unwrap().open -= 1;
                });
            }
        });
    }

    pub fn url(&self) -> String {
        format!("smtp://127.0.0.1:{}", self.port)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn mail_to(&self, address: &str) -> Vec<Received> {
        self.state().received.iter().filter(|mail| mail.to == address).cloned().collect()
    }

    pub fn invitation_tokens(&self, address: &str) -> Vec<String> {
        self.mail_to(address).iter().filter_map(Received::invitation_token).collect()
    }

    /// Waits for the invitation to `address` that follows the `earlier` ones.
    pub async fn invitation_token(&self, address: &str, earlier: usize) -> String {
        eventually(address, async || self.invitation_tokens(address).into_iter().nth(earlier)).await
    }
}

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

struct Peer(BufReader<Box<dyn Stream>>);

impl Peer {
    async fn secured(self, tls: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self(BufReader::new(Box::new(tls.accept(self.0.into_inner()).await?))))
    }

    async fn say(&mut self, reply: &str) -> io::Result<()> {
        self.0.write_all(format!("{reply}\r\n").as_bytes()).await?;
        self.0.flush().await
    }

    async fn hear(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.0.read_line(&mut line).await?;
        Ok(line.strip_suffix("\r\n").ok_or(io::ErrorKind::UnexpectedEof)?.to_owned())
    }

    async fn hear_mail(&mut self) -> io::Result<String> {
        self.say("354 Go on").await?;
        let mut raw = String::new();
        loop {
            match self.hear().await?.as_str() {
                "." => return Ok(raw),
                line => raw.extend([line.strip_prefix('.').unwrap_or(line), "\r\n"]),
            }
        }
    }

    async fn signs_in(&mut self, argument: &str) -> io::Result<bool> {
        if let Some(response) = argument.strip_prefix("PLAIN ") {
            return Ok(response == STANDARD.encode(format!("\0{USER}\0{SECRET}")));
        }
        let mut is_right = true;
        for (question, answer) in [("Username:", USER), ("Password:", SECRET)] {
            self.say(&format!("334 {}", STANDARD.encode(question))).await?;
            is_right &= self.hear().await? == STANDARD.encode(answer);
        }
        Ok(is_right)
    }
}

async fn converse(stream: TcpStream, state: Arc<Mutex<State>>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let (security, mechanism, takes_utf8, hangs, rebuff) = {
        let mut state = state.lock().unwrap();
        state.connections += 1;
        state.open += 1;
        state.peak_open = state.peak_open.max(state.open);
        let crowded = state.most_open.filter(|most| state.open > *most).map(|_| "432 4.3.2 Too many connections");
        (state.security.clone(), state.mechanism, state.takes_utf8, state.hangs, state.rebuff.or(crowded))
    };
    let (mut peer, mut mail) = (Peer(BufReader::new(Box::new(stream))), Received::default());
    if hangs {
        return peer.hear().await.map(drop);
    }
    if let Security::Tls(tls) = &security {
        (peer, mail.is_encrypted) = (peer.secured(tls).await?, true);
    }
    if let Some(reply) = rebuff {
        return peer.say(reply).await;
    }
    peer.say("220 Ready").await?;
    let mut taken = 0;
    loop {
        let line = peer.hear().await?;
        state.lock().unwrap().commands.push(line.clone());
        let (command, argument) = line.split_once(' ').unwrap_or((&line, ""));
        let (objection, per_connection, is_terse) = {
            let state = state.lock().unwrap();
            (state.objection, state.per_connection, state.is_terse)
        };
        let objection_to = |step: &str| objection.filter(|(objected, _)| *objected == step).map(|(_, reply)| reply);
        let reply = match (command, &security) {
            _ if objection_to(command).is_some() => objection_to(command).unwrap(),
            ("MAIL", _) if per_connection == Some(taken) => {
                return peer.say("421 4.7.0 Enough for one connection").await;
            }
            ("EHLO", _) => {
                argument.clone_into(&mut mail.greeted_as);
                let offers_tls = matches!(security, Security::StartTls(_)) && !mail.is_encrypted;
                let offers = [
                    Some("250-mail.test".to_owned()),
                    offers_tls.then(|| "250-STARTTLS".into()),
                    takes_utf8.then(|| "250-SMTPUTF8".into()),
                    mechanism.map(|name| format!("250-AUTH {name}")),
                ];
                peer.say(&offers.into_iter().flatten().collect::<Vec<_>>().join("\r\n")).await?;
                "250 8BITMIME"
            }
            ("STARTTLS", Security::StartTls(tls)) => {
                peer.say("220 Go on").await?;
                (peer, mail.is_encrypted) = (peer.secured(tls).await?, true);
                continue;
            }
            ("AUTH", _) => {
                mail.is_signed_in = peer.signs_in(argument).await?;
                if mail.is_signed_in { "235 Welcome" } else { "535 5.7.8 Wrong credentials" }
            }
            ("MAIL", _) if mechanism.is_some() && !mail.is_signed_in => "530 5.7.0 Sign in first",
            ("MAIL" | "RSET", _) => "250 Good",
            ("RCPT", _) => {
                argument.split(['<', '>']).nth(1).unwrap().clone_into(&mut mail.to);
                state.lock().unwrap().refusals.get(&mail.to).copied().unwrap_or("250 Good")
            }
            ("DATA", _) => {
                mail.raw = peer.hear_mail().await?;
                taken += 1;
                match objection_to(".") {
                    Some(reply) => reply,
                    None => take(&mail, &state).await,
                }
            }
            ("QUIT", _) => return peer.say("221 Bye").await,
            _ => "502 Unknown command",
        };
        peer.say(if is_terse && command != "EHLO" && reply.starts_with("250") { "250" } else { reply }).await?;
    }
}

async fn take(mail: &Received, state: &Mutex<State>) -> &'static str {
    {
        let mut state = state.lock().unwrap();
        let recent = state.taken_at.iter().rev().take_while(|at| at.elapsed().as_secs() == 0).count();
        if state.per_second.is_some_and(|most| recent >= most) {
            state.throttled += 1;
            return "454 Throttling failure: Maximum sending rate exceeded.";
        }
        state.taken_at.push(Instant::now());
        state.received.push(mail.clone());
    }
    while state.lock().unwrap().dawdles_over == Some(&mail.to) {
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
    "250 Taken"
}
