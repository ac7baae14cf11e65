//! Runs `muster`, and the servers around it.

mod echo;
mod installation;
pub mod populate;
mod postgres;
mod relay;
mod server;
pub mod smtp;
pub mod team;

use std::time::{Duration, Instant};

pub use self::{
    echo::echo_server,
    installation::{Installation, KEY, Kind},
    postgres::{OwnPostgres, postgres_program},
    relay::Relay,
    server::{NO_ANSWER, Server, caller_over, fetch, http_client},
    smtp::MailServer,
};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_mins(2);

/// Asks until there is an answer.
pub async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    let (started, mut pause) = (Instant::now(), Duration::from_millis(5));
    loop {
        if let Some(answer) = ask().await {
            return answer;
        }
        assert!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        tokio::time::sleep(pause).await;
        pause = (pause * 5 / 4).min(Duration::from_millis(250));
    }
}

pub async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    eventually(what, async || holds().await.then_some(())).await;
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
