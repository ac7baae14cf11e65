//! Tells a fault of the mail server from a fault of one letter.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The greeting, TLS and signing in.
    Connecting,
    Sender,
    Recipient,
    Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The connection is at its end, which says nothing about the next.
    Closed,
    TooFast,
    /// No letter would get through.
    Server,
    /// The same, to go by the wording of a reply to one letter.
    ProbablyServer,
    /// Later, for no reason that tells whether it is this letter or all of them.
    Deferred,
    /// Later, for this recipient.
    MailboxBusy,
    Final,
}

/// Words about the sending account. Providers give these the same codes as a recipient's faults.
const ABOUT_THE_SENDER: [&str; 14] = [
    "sending limit",
    "sending quota",
    "daily",
    "hourly",
    "credits",
    "relay",
    "sender address",
    "sender domain",
    "sender verif",
    "sendas",
    "from address",
    "not verified",
    "authenticat",
    "submissionquota",
];
const ABOUT_THE_RECIPIENT: [&str; 5] = ["this recipient", "this user", "group", "greylist", "graylist"];
const ABOUT_PACE: [&str; 5] = ["throttl", "rate ", "ratelimit", "too many", "too fast"];

/// `reply` is the server's text, without the recipient's address. RFC 3463 has the enhanced codes.
pub fn judge(step: Step, code: Option<u16>, reply: &str) -> Verdict {
    let reply = reply.to_lowercase();
    let says = |words: &[&str]| words.iter().any(|word| reply.contains(word));
    let enhanced = reply.split_whitespace().next().and_then(|first| first.get(1..)).unwrap_or_default();
    let is_about_mailbox = enhanced.starts_with(".2.") && !says(&["sendas", "submissionquota"])
        || matches!(enhanced, ".1.1" | ".1.2" | ".1.3" | ".1.6" | ".1.10")
        || says(&ABOUT_THE_RECIPIENT);
    let is_about_sender = matches!(enhanced, ".4.5" | ".1.7" | ".1.8") || says(&ABOUT_THE_SENDER);
    match (step, code) {
        (Step::Connecting, _) | (_, Some(530..=539)) => Verdict::Server,
        (_, None | Some(421)) => Verdict::Closed,
        (Step::Sender, Some(..500)) => Verdict::TooFast,
        (Step::Sender, _) => Verdict::Server,
        (_, Some(..500)) if is_about_mailbox => Verdict::MailboxBusy,
        (_, Some(code @ ..500)) if code == 454 || enhanced == ".4.5" || says(&ABOUT_PACE) => Verdict::TooFast,
        (_, Some(..500)) => Verdict::Deferred,
        _ if is_about_sender && !is_about_mailbox => Verdict::ProbablyServer,
        _ => Verdict::Final,
    }
}

#[cfg(test)]
mod tests {
    use super::{Step::*, Verdict::*, judge};

    #[test]
    fn replies_are_laid_at_the_right_door() {
        for (step, code, reply, verdict) in [
            (Connecting, 554, "5.3.2 No service", Server),
            (Sender, 553, "5.7.1 Not your address", Server),
            (Sender, 451, "Later", TooFast),
            (Sender, 421, "4.7.0 Enough for one connection", Closed),
            (Content, 454, "Throttling failure: Maximum sending rate exceeded.", TooFast),
            (Content, 550, "5.4.5 Daily user sending limit exceeded.", ProbablyServer),
            (Content, 554, "5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException", ProbablyServer),
            (Content, 554, "5.6.0 Looks like spam", Final),
            (Recipient, 554, "5.7.1 <>: Relay access denied", ProbablyServer),
            (Recipient, 550, "5.1.1 <>: User unknown in relay recipient table", Final),
            (Recipient, 552, "5.2.2 Mailbox over quota", Final),
            (Recipient, 450, "4.2.1 This user gets mail at a rate that is too high", MailboxBusy),
            (Recipient, 451, "4.7.1 Greylisted", MailboxBusy),
            (Recipient, 450, "4.1.2 Recipient address rejected: Domain not found", MailboxBusy),
            (Recipient, 450, "4.7.1 Too many messages for this recipient", MailboxBusy),
            (Recipient, 550, "5.7.1 Sender not authenticated for this group", Final),
            (Recipient, 451, "4.7.0 Not now", Deferred),
        ] {
            assert_eq!(judge(step, Some(code), reply), verdict, "{code} {reply}");
        }
    }
}
