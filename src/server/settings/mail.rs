//! The settings for mail.

use std::path::PathBuf;

use lettre::{Address, message::Mailbox};
use url::Url;

use super::{Checker, Flags, parsed};
use crate::{
    mail::{Limits, Mailer, Smtp},
    model::brand::Brand,
};

pub(super) fn read(check: &mut Checker, flags: &Flags, own_url: &Url, brand: &Brand, folder: PathBuf) -> Mailer {
    let own_host = own_url.host().unwrap_or(url::Host::Domain("localhost"));
    let url = check.secret("SMTP_URL", flags.smtp_url.as_ref(), flags.smtp_url_file.as_ref());
    let forms =
        "Use smtp://user:password@host:587, smtps://user:password@host:465 or, without TLS, smtp://host:25?tls=none";
    let smtp = check.read("SMTP_URL", url.as_ref(), forms, |url| Smtp::parse(url.trim(), &own_host));
    let limits = Limits {
        letters_per_second: check.read(
            "SMTP_RATE",
            flags.smtp_rate.as_ref(),
            "Write a rate, like 14/s, 30/m or 500/h",
            rate,
        ),
        connections: check
            .read("SMTP_CONNECTIONS", flags.smtp_connections.as_ref(), "Write a number from 1 to 64", connections)
            .unwrap_or(Limits::default().connections),
    };
    let from =
        check.read("MAIL_FROM", flags.mail_from.as_ref(), "Write an address, like Muster <team@example.com>", parsed);
    let mut from = from.unwrap_or_else(|| Mailbox::new(Some(brand.name().into()), default_sender(own_url)));
    from.name = from.name.or_else(|| brand.name.clone());
    Mailer::new(from, smtp.map(|smtp| (smtp, limits)), folder)
}

/// In letters a second.
fn rate(value: &str) -> Result<f64, String> {
    let (count, unit) = value.split_once('/').unwrap_or((value, "s"));
    let seconds = match unit.trim() {
        "s" | "sec" | "second" => 1.0,
        "m" | "min" | "minute" => 60.0,
        "h" | "hour" => 3_600.0,
        _ => return Err("its unit is not s, m or h".into()),
    };
    let rate = parsed::<f64>(count)? / seconds;
    if (1.0 / 3_600.0..=1e6).contains(&rate) { Ok(rate) } else { Err("it is not from 1/h to 1000000/s".into()) }
}

fn connections(value: &str) -> Result<usize, String> {
    Some(parsed(value)?).filter(|count| (1..=64).contains(count)).ok_or_else(|| "it is out of range".into())
}

fn default_sender(own_url: &Url) -> Address {
    let at = |domain: &str| Address::new("muster", domain.trim_end_matches('.')).ok();
    own_url.domain().and_then(at).or_else(|| at("localhost")).expect("localhost is a domain")
}
