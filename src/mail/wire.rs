//! The socket under an SMTP connection.

use std::{
    collections::VecDeque,
    fmt::Debug,
    io,
    net::SocketAddr,
    pin::Pin,
    task::{Context, Poll, ready},
};

use lettre::transport::smtp::client::AsyncTokioStream;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub trait Socket: AsyncRead + AsyncWrite + Debug + Send + Sync + Unpin {}
impl<T: AsyncRead + AsyncWrite + Debug + Send + Sync + Unpin> Socket for T {}

/// Puts a space after a reply that is a bare code. RFC 5321 allows one, and lettre takes it for a broken connection.
#[derive(Debug)]
pub struct Wire {
    socket: Box<dyn Socket>,
    peer: SocketAddr,
    unread: VecDeque<u8>,
    column: usize,
}

impl Wire {
    /// `already_said` is read before anything that the server sends.
    pub fn new(socket: impl Socket + 'static, peer: SocketAddr, already_said: &str) -> Self {
        Self { socket: Box::new(socket), peer, unread: already_said.bytes().collect(), column: 0 }
    }
}

impl AsyncTokioStream for Wire {
    fn peer_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.peer)
    }
}

impl AsyncRead for Wire {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context<'_>, out: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        if self.unread.is_empty() {
            let mut space = [0; 1024];
            let mut heard = ReadBuf::new(&mut space);
            ready!(Pin::new(&mut self.socket).poll_read(context, &mut heard))?;
            for &byte in heard.filled() {
                if byte == b'\r' && self.column == 3 {
                    self.unread.push_back(b' ');
                }
                self.unread.push_back(byte);
                self.column = if byte == b'\n' { 0 } else { self.column + 1 };
            }
        }
        let length = self.unread.len().min(out.remaining());
        out.put_slice(&self.unread.drain(..length).collect::<Vec<_>>());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Wire {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
