use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use anyhow::{Context, ensure};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
};

const TIME_LIMIT: Duration = Duration::from_secs(8);

/// Asks the server that listens on `address` for `/readyz`.
pub async fn check(mut address: SocketAddr) -> anyhow::Result<()> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    let ask = async {
        let (mut stream, mut status) = (TcpStream::connect(address).await?, String::new());
        stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").await?;
        BufReader::new(stream).read_line(&mut status).await.map(|_| status)
    };
    let answer = tokio::time::timeout(TIME_LIMIT, ask).await.map_err(std::io::Error::from).flatten();
    let status = answer.with_context(|| format!("nothing answers on {address}"))?;
    ensure!(status.starts_with("HTTP/1.1 200 "), "the server on {address} is not ready: {}", status.trim());
    super::say("ready")
}
