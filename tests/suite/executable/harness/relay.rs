//! Stands between a client and a Unix socket, as a network or a database's name does.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, UnixStream},
    sync::watch,
};
use tokio_rustls::TlsAcceptor;

pub struct Relay {
    pub port: u16,
    target: Arc<Mutex<PathBuf>>,
    /// Tells the open connections whether to freeze, or else to close.
    disruption: watch::Sender<bool>,
}

impl Relay {
    /// With `tls`, it answers a PostgreSQL client's request for TLS itself.
    pub async fn to(target: PathBuf, tls: Option<TlsAcceptor>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self {
            port: listener.local_addr().unwrap().port(),
            target: Arc::new(target.into()),
            disruption: watch::channel(false).0,
        };
        let (target, disruption) = (relay.target.clone(), relay.disruption.clone());
        tokio::spawn(async move {
            while let Ok((mut client, _)) = listener.accept().await {
                let (target, tls, disruption) = (target.lock().unwrap().clone(), tls.clone(), disruption.subscribe());
                tokio::spawn(async move {
                    client.set_nodelay(true)?;
                    let Some(tls) = tls else { return carry(client, target, disruption).await };
                    client.read_exact(&mut [0; 8]).await?;
                    client.write_all(b"S").await?;
                    carry(tls.accept(client).await?, target, disruption).await
                });
            }
        });
        relay
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    /// For new connections.
    pub fn point_at(&self, target: PathBuf) {
        *self.target.lock().unwrap() = target;
    }

    pub fn close_connections(&self) {
        self.disruption.send_replace(false);
    }

    /// Those that are open stay open, and carry nothing more.
    pub fn freeze_connections(&self) {
        self.disruption.send_replace(true);
    }
}

async fn carry(
    mut client: impl AsyncRead + AsyncWrite + Unpin,
    target: PathBuf,
    mut disruption: watch::Receiver<bool>,
) -> std::io::Result<()> {
    let mut server = UnixStream::connect(target).await?;
    tokio::select! {
        ended = tokio::io::copy_bidirectional(&mut client, &mut server) => return ended.map(drop),
        _ = disruption.changed() => {}
    }
    if *disruption.borrow() {
        std::future::pending::<()>().await;
    }
    Ok(())
}
