//! A web server on loopback that keeps the webhooks it is sent.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicU16, Ordering},
};

use axum::{
    Router,
    http::{HeaderMap, StatusCode},
};
use serde_json::Value;
use tokio::{net::TcpListener, sync::watch, task::JoinHandle};

#[derive(Clone)]
pub struct Received {
    pub headers: HeaderMap,
    pub body: String,
}

impl Received {
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

pub struct Receiver {
    pub port: u16,
    received: Arc<Mutex<Vec<Received>>>,
    status: Arc<AtomicU16>,
    retry_after: Arc<Mutex<Option<&'static str>>>,
    is_stalled: watch::Sender<bool>,
    server: JoinHandle<()>,
}

impl Receiver {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let (received, status) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicU16::new(204)));
        let (is_stalled, stall) = watch::channel(false);
        let retry_after = Arc::new(Mutex::new(None));
        let shared = (received.clone(), status.clone(), retry_after.clone(), stall);
        let router = Router::new().fallback(move |headers: HeaderMap, body: String| {
            let (received, status, retry_after, mut stall) = shared.clone();
            async move {
                received.lock().unwrap().push(Received { headers, body });
                let _ = stall.wait_for(|is_stalled| !is_stalled).await;
                let wait = retry_after.lock().unwrap().map(|wait| [("retry-after", wait)]);
                (StatusCode::from_u16(status.load(Ordering::SeqCst)).unwrap(), wait, [("location", "/elsewhere")], ())
            }
        });
        let server = tokio::spawn(async { axum::serve(listener, router).await.unwrap() });
        Self { port, received, status, retry_after, is_stalled, server }
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/hook?key=private", self.port)
    }

    pub fn answer_with(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    pub fn ask_to_wait(&self, retry_after: &'static str) {
        *self.retry_after.lock().unwrap() = Some(retry_after);
    }

    /// While stalled, it takes requests and answers none.
    pub fn stall(&self, is_stalled: bool) {
        self.is_stalled.send_replace(is_stalled);
    }

    pub fn received(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }

    pub fn events(&self) -> Vec<Value> {
        self.received().iter().map(|request| request.json()["type"].take()).collect()
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.server.abort();
    }
}
