//! The mail server as a whole. Every letter of this instance passes here, for a turn and a connection.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use lettre::Message;
use tokio::sync::Notify;

use super::{
    Failure,
    pace::Pace,
    smtp::{Connection, Refusal, Smtp},
    verdict::Verdict,
};

/// A connection without work is closed after this long.
const IDLE_TIME: Duration = Duration::from_secs(3);
/// A number of connections that the server refused is tried again after this long.
const CROWDED_TIME: Duration = Duration::from_mins(5);
/// How often a letter is offered, when the server minds the connection or the pace and not the letter.
const OFFERS: usize = 4;

/// Whose turn comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// Someone waits for it to get into their account.
    Account,
    Ordinary,
    Bulk,
}

/// What the operator says of the server.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub letters_per_second: Option<f64>,
    pub connections: usize,
}

impl Default for Limits {
    /// Microsoft 365 allows three connections.
    fn default() -> Self {
        Self { letters_per_second: None, connections: 3 }
    }
}

pub struct Relay {
    pub smtp: Smtp,
    pub connections: usize,
    state: Mutex<State>,
    changed: Notify,
    /// Each open connection holds a clone, so the count is right however one ends.
    established: Arc<()>,
}

struct State {
    pace: Pace,
    queue: BTreeSet<(Urgency, u64)>,
    tickets: u64,
    busy: usize,
    idle: Vec<(Counted, Instant)>,
    /// How many connections were open when the server refused one more, and when that was.
    crowded: Option<(usize, Instant)>,
    is_closed: bool,
}

/// A place in the queue, and then one of the connections.
pub struct Turn<'a> {
    relay: &'a Relay,
    place: (Urgency, u64),
    is_admitted: bool,
    /// Whether it may pass a pause.
    is_excepted: bool,
    connection: Option<Counted>,
}

type Counted = (Connection, Arc<()>);

enum Admission {
    Now,
    At(Instant),
    AfterOthers,
}

impl Relay {
    pub fn new(smtp: Smtp, limits: Limits) -> Self {
        let state = State {
            pace: Pace::new(limits.letters_per_second, Instant::now()),
            queue: BTreeSet::new(),
            tickets: 0,
            busy: 0,
            idle: Vec::new(),
            crowded: None,
            is_closed: false,
        };
        Self {
            smtp,
            connections: limits.connections,
            state: state.into(),
            changed: Notify::new(),
            established: Arc::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// In letters a second, if there is a limit.
    pub fn rate(&self) -> Option<f64> {
        self.state().pace.rate(Instant::now())
    }

    /// Fails at once while the server is left alone.
    pub async fn turn(&self, urgency: Urgency) -> Result<Turn<'_>, Failure> {
        let ticket = {
            let mut state = self.state();
            state.tickets += 1;
            state.tickets
        };
        let mut turn =
            Turn { relay: self, place: (urgency, ticket), is_admitted: false, is_excepted: false, connection: None };
        turn.wait().await.map(|()| turn)
    }

    /// Turns away the letters that wait, and all later ones.
    pub fn close(&self) {
        self.state().is_closed = true;
        self.changed.notify_waiters();
    }

    pub async fn hang_up_idle(&self, at_once: bool) {
        let is_stale = |(_, since): &mut (Counted, Instant)| at_once || since.elapsed() > IDLE_TIME;
        let stale: Vec<_> = self.state().idle.extract_if(.., is_stale).map(|((connection, _), _)| connection).collect();
        for connection in stale {
            connection.quit().await;
        }
    }
}

impl Turn<'_> {
    async fn wait(&mut self) -> Result<(), Failure> {
        loop {
            let changed = self.relay.changed.notified();
            match self.try_to_enter()? {
                Admission::Now => return Ok(()),
                Admission::At(turn) => drop(tokio::time::timeout_at(turn.into(), changed).await),
                Admission::AfterOthers => changed.await,
            }
        }
    }

    fn try_to_enter(&mut self) -> Result<Admission, Failure> {
        let (mut state, now) = (self.relay.state(), Instant::now());
        if state.is_closed {
            return Err(Failure::Stopping);
        }
        if self.place.0 == Urgency::Account && !self.is_excepted && state.pace.pause(now).is_some() {
            self.is_excepted = state.pace.take_exception();
        }
        if let Some((wait, reason)) = state.pace.pause(now).filter(|_| !self.is_excepted) {
            return Err(Failure::ServerAway { reason: reason.to_owned(), wait, was_offered: false });
        }
        state.queue.insert(self.place);
        let crowded = state.crowded.filter(|(_, since)| now - *since < CROWDED_TIME);
        let most = if state.pace.is_in_doubt() { 1 } else { crowded.map_or(self.relay.connections, |(most, _)| most) };
        if state.queue.first() != Some(&self.place) || state.busy >= most {
            return Ok(Admission::AfterOthers);
        }
        if let Err(turn) = state.pace.take_turn(now) {
            return Ok(Admission::At(turn));
        }
        state.queue.remove(&self.place);
        state.busy += 1;
        (self.is_admitted, self.connection) = (true, state.idle.pop().map(|(connection, _)| connection));
        self.relay.changed.notify_waiters();
        Ok(Admission::Now)
    }

    fn leave(&mut self) {
        let mut state = self.relay.state();
        state.queue.remove(&self.place);
        state.busy -= usize::from(std::mem::take(&mut self.is_admitted));
        state.idle.extend(self.connection.take().map(|connection| (connection, Instant::now())));
        self.relay.changed.notify_waiters();
    }

    pub async fn send(mut self, message: &Message) -> Result<(), Failure> {
        let mut offers = 1;
        loop {
            let Err(Refusal { verdict, reason }) = self.offer(message).await else {
                self.relay.state().pace.note_taken(Instant::now());
                return Ok(());
            };
            if let Some(failure) = self.learn(verdict, reason, offers == OFFERS) {
                return Err(failure);
            }
            offers += 1;
            self.leave();
            self.wait().await?;
        }
    }

    async fn offer(&mut self, message: &Message) -> Result<(), Refusal> {
        let is_fresh = self.connection.is_none();
        // While it is out of `self`, a letter that is dropped midway takes the connection with it.
        let (mut connection, count) = match self.connection.take() {
            Some(connection) => connection,
            None => Box::pin(self.connect()).await?,
        };
        let outcome = connection.send(message).await;
        let is_usable = match &outcome {
            Ok(()) => true,
            Err(Refusal { verdict: Verdict::Closed | Verdict::Server, .. }) => false,
            Err(_) => connection.reset().await,
        };
        if is_usable {
            self.connection = Some((connection, count));
        } else {
            drop(count);
            connection.quit().await;
        }
        // A connection that has served may just have had its share of letters. A new one has no such excuse.
        outcome.map_err(|refusal| match refusal.verdict {
            Verdict::Closed if is_fresh => Refusal { verdict: Verdict::TooFast, ..refusal },
            _ => refusal,
        })
    }

    async fn connect(&self) -> Result<Counted, Refusal> {
        let outcome = self.relay.smtp.connect().await;
        match (outcome, Arc::strong_count(&self.relay.established) - 1) {
            (Ok(connection), _) => Ok((connection, self.relay.established.clone())),
            (Err(refusal), 0) => Err(refusal),
            // With others open, it is their number that the server minds.
            (Err(refusal), others) => {
                self.relay.state().crowded = Some((others, Instant::now()));
                Err(Refusal { verdict: Verdict::Closed, ..refusal })
            }
        }
    }

    /// Gives the letter's failure, unless it is to be offered again.
    fn learn(&self, verdict: Verdict, reason: String, is_last_offer: bool) -> Option<Failure> {
        let (pace, now) = (&mut self.relay.state().pace, Instant::now());
        match verdict {
            Verdict::Final => return Some(Failure::Final(reason)),
            Verdict::MailboxBusy => return Some(Failure::Deferred(reason)),
            Verdict::Closed => {}
            Verdict::TooFast => pace.note_too_fast(now, &reason),
            Verdict::Deferred => pace.note_deferred(now, &reason),
            Verdict::Server | Verdict::ProbablyServer => pace.note_fault(now, &reason, verdict != Verdict::Server),
        }
        match pace.pause(now) {
            Some((wait, _)) => Some(Failure::ServerAway { reason, wait, was_offered: true }),
            None => (is_last_offer || verdict == Verdict::Deferred).then_some(Failure::Deferred(reason)),
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use tokio::{
        io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
        net::TcpListener,
    };

    use super::*;

    #[tokio::test]
    async fn a_letter_dropped_midway_leaves_no_connection_counted() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("smtp://{}", listener.local_addr().unwrap());
        let relay = Relay::new(Smtp::parse(&url, &url::Host::Domain("localhost")).unwrap(), Limits::default());
        let address = || "jane@example.com".parse().unwrap();
        let message = Message::builder().from(address()).to(address()).body(String::new()).unwrap();
        let send = async || relay.turn(Urgency::Ordinary).await?.send(&message).await;
        let until_the_letter_begins = async move {
            let mut peer = BufReader::new(listener.accept().await.unwrap().0);
            for answer in ["220 Ready\r\n", "250 Hello\r\n"] {
                peer.write_all(answer.as_bytes()).await.unwrap();
                peer.read_line(&mut String::new()).await.unwrap();
            }
            peer
        };
        tokio::select! {
            _ = send() => panic!("the server has not answered"),
            _ = until_the_letter_begins => {}
        }

        // Nothing listens now, and that must not pass for a limit on connections.
        assert!(matches!(send().await, Err(Failure::ServerAway { .. })));
        assert!(relay.state().crowded.is_none());
    }
}
