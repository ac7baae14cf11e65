//! How fast the mail server takes mail, as learned from its answers, and when to leave it alone.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

const SECOND: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_mins(1);
/// A learned rate is forgotten once the server has not objected for this long.
const MEMORY: Duration = Duration::from_mins(10);
/// Refusals in a row, after which it is not the pace or one letter that the server minds.
const PATIENCE: u32 = 5;
/// In letters a second: the slowest that is learned, and what each letter taken adds.
const SLOWEST: f64 = 0.5;
const GAIN: f64 = 0.015;
const CUT: f64 = 0.88;

pub struct Pace {
    stated: Option<f64>,
    /// The rate, and when the server last objected.
    learned: Option<(f64, Instant)>,
    /// The letters taken in the last second.
    taken: VecDeque<Instant>,
    next_turn: Instant,
    refusals: u32,
    /// In quarters of a doubling.
    pauses: u32,
    /// Whether the pause may be for some letters' own faults.
    is_guess: bool,
    pause: Option<(Instant, String)>,
}

impl Pace {
    pub fn new(stated: Option<f64>, now: Instant) -> Self {
        Self {
            stated,
            learned: None,
            taken: VecDeque::new(),
            next_turn: now,
            refusals: 0,
            pauses: 0,
            is_guess: false,
            pause: None,
        }
    }

    /// How long the server is still left alone, and why.
    pub fn pause(&self, now: Instant) -> Option<(Duration, &str)> {
        self.pause.as_ref().filter(|(end, _)| *end > now).map(|(end, reason)| (*end - now, reason.as_str()))
    }

    /// After a pause, one letter tries the server before the others follow.
    pub fn is_in_doubt(&self) -> bool {
        self.pause.is_some()
    }

    /// In letters a second.
    pub fn rate(&self, now: Instant) -> Option<f64> {
        let learned = self.learned.filter(|(_, since)| now - *since < MEMORY).map(|(rate, _)| rate);
        self.stated.into_iter().chain(learned).reduce(f64::min)
    }

    /// Takes the next turn, or tells when that is.
    pub fn take_turn(&mut self, now: Instant) -> Result<(), Instant> {
        if now < self.next_turn {
            return Err(self.next_turn);
        }
        self.next_turn = now + self.rate(now).map_or(Duration::ZERO, |rate| SECOND.div_f64(rate));
        Ok(())
    }

    pub fn note_taken(&mut self, now: Instant) {
        (self.refusals, self.pauses, self.pause) = (0, 0, None);
        self.taken.push_back(now);
        self.forget_taken_before(now);
        if let Some((rate, _)) = &mut self.learned {
            *rate += GAIN;
        }
    }

    fn forget_taken_before(&mut self, now: Instant) {
        while self.taken.pop_front_if(|taken| now - *taken > SECOND).is_some() {}
    }

    /// Slows to a little under what the server has just taken, and gives it a moment.
    pub fn note_too_fast(&mut self, now: Instant, reason: &str) {
        self.forget_taken_before(now);
        let recent = f64::from(u32::try_from(self.taken.len()).unwrap_or(u32::MAX));
        let rate = self.rate(now).filter(|rate| recent == 0.0 || *rate < 2.0 * recent + 1.0).unwrap_or(recent);
        if self.refusals == 0 && rate > 0.0 {
            self.learned = Some(((rate * CUT).max(SLOWEST), now));
        }
        self.next_turn = self.next_turn.max(now + SECOND / 8 * (1 << self.refusals.min(3)));
        self.note_deferred(now, reason);
    }

    pub fn note_deferred(&mut self, now: Instant, reason: &str) {
        self.refusals += 1;
        if self.refusals > PATIENCE {
            self.note_fault(now, reason, true);
        }
    }

    /// Each pause is twice the last. Letters that were under way together count once. Where the fault `is_guess`,
    /// pauses grow more slowly, so that a run of bad recipients is soon passed.
    pub fn note_fault(&mut self, now: Instant, reason: &str, is_guess: bool) {
        if self.pause(now).is_none() {
            let length = (SECOND * (2 << (self.pauses / 4).min(6))).min(LONGEST_PAUSE);
            (self.pause, self.is_guess) = (Some((now + length, reason.to_owned())), is_guess);
            self.pauses += if is_guess { 1 } else { 4 };
        }
    }

    /// Lets one urgent letter test a pause that is only a guess.
    pub fn take_exception(&mut self) -> bool {
        std::mem::take(&mut self.is_guess)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends 1,000 letters to a server that takes `most` in any second, on a made-up clock.
    fn play(stated: Option<f64>, most: usize) -> (Duration, usize) {
        let start = Instant::now();
        let (mut pace, mut now, mut taken, mut refused) = (Pace::new(stated, start), start, Vec::<Instant>::new(), 0);
        while taken.len() < 1_000 {
            now += pace.pause(now).map_or(Duration::from_millis(1), |(left, _)| left);
            if let Err(turn) = pace.take_turn(now) {
                now = turn;
            } else if taken.iter().rev().take_while(|at| now - **at < SECOND).count() < most {
                taken.push(now);
                pace.note_taken(now);
            } else {
                refused += 1;
                pace.note_too_fast(now, "Too fast");
            }
        }
        (now - start, refused)
    }

    #[test]
    fn a_rate_is_learned_with_few_refusals_and_a_stated_one_needs_none() {
        for most in [1, 5, 14, 100] {
            let (time, refused) = play(None, most);
            let ideal = SECOND * 1_000 / u32::try_from(most).unwrap();
            assert!(time < ideal * 13 / 10 && refused < 200, "{most} a second: {time:?}, {refused} refusals");
        }
        assert_eq!(play(Some(14.0), 14).1, 0);
    }

    #[test]
    fn pauses_double_up_to_a_minute_and_end_with_a_letter_taken() {
        let mut now = Instant::now();
        let mut pace = Pace::new(None, now);
        for seconds in [2, 4, 8, 16, 32, 60, 60] {
            pace.note_fault(now, "Away", false);
            pace.note_fault(now, "Away", false);
            assert_eq!(pace.pause(now), Some((SECOND * seconds, "Away")));
            now += SECOND * seconds;
        }
        pace.note_taken(now);
        assert!(!pace.is_in_doubt());
    }
}
