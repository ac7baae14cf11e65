//! Checks an installation, and changes nothing.

use anyhow::{bail, ensure};

use super::say;
use crate::{
    db::{Db, Location},
    mail::{Urgency, letters},
    model::{Email, error::with_causes, text::counted, time::Clock},
    server::{
        settings::Settings,
        startup::{self, SystemClock},
    },
    service::{self, runtime::outbox, secrets::keys::random_text},
};

enum Finding {
    Good(String),
    Doubtful(String),
}

pub async fn run(settings: &Settings, send_to: Option<&str>) -> anyhow::Result<()> {
    let send_to = send_to.map(Email::parse).transpose().map_err(anyhow::Error::msg)?;
    let is_new = matches!(&settings.database, Location::Sqlite(path) if !path.exists());
    let db = if is_new { Ok(None) } else { startup::connect(settings).await.map(Some) };
    let key = key(settings, db.as_ref().ok().and_then(Option::as_ref)).await;
    let queue = match &db {
        Ok(Some(db)) => queue(db).await,
        _ => Ok(None),
    };
    let findings = [
        ("database", database(settings, db).await),
        ("key", key),
        ("public URL", Ok(public_url(settings))),
        ("passwords", Ok(passwords(settings))),
        ("mail", mail(settings, send_to, queue.unwrap_or_default()).await),
    ];
    let (checks, mut failures) = (findings.len(), 0);
    for (subject, finding) in findings {
        let (verdict, detail) = match finding {
            Ok(Finding::Good(detail)) => ("ok", detail),
            Ok(Finding::Doubtful(detail)) => ("warning", detail),
            Err(error) => {
                failures += 1;
                ("FAILED", with_causes(&error))
            }
        };
        say(format!("{verdict:<8} {subject:<11} {detail}"))?;
    }
    ensure!(failures == 0, "{failures} of {checks} checks failed");
    Ok(())
}

async fn database(settings: &Settings, db: anyhow::Result<Option<Db>>) -> anyhow::Result<Finding> {
    let place = settings.database.describe();
    let Some(db) = db? else {
        return Ok(Finding::Doubtful(format!("{place} does not exist yet; the first start creates it")));
    };
    db.check_version().await?;
    if let Some(problem) = db.encoding_problem().await? {
        bail!("{place}: {problem}");
    }
    Ok(match db.version().await? {
        version if version == Db::latest_version() => {
            service::startup::check_catalogue(&db, &settings.catalogue, SystemClock.now()).await?;
            Finding::Good(format!("{place}, format {version}"))
        }
        version => Finding::Doubtful(format!(
            "{place}, format {version}; the next start migrates it to {}",
            Db::latest_version()
        )),
    })
}

async fn key(settings: &Settings, db: Option<&Db>) -> anyhow::Result<Finding> {
    let fingerprint = match db {
        Some(db) => service::startup::stored_fingerprint(db).await?,
        None => None,
    };
    Ok(match (startup::existing_keys(settings)?, fingerprint) {
        (Some(keys), Some(fingerprint)) => match startup::key_to_replace(settings, &keys, &fingerprint)? {
            Some(_) => Finding::Doubtful("the next start replaces the previous key, and ends every session".into()),
            None if settings.previous_secret_key.is_some() => {
                Finding::Doubtful("matches the database. Remove MUSTER_PREVIOUS_SECRET_KEY".into())
            }
            None => Finding::Good("matches the database".into()),
        },
        (None, Some(_)) => return Err(startup::missing_key(settings)),
        (Some(_), None) => Finding::Doubtful("present, with no data to check it against".into()),
        (None, None) => Finding::Doubtful("none yet; the first start generates one".into()),
    })
}

fn public_url(settings: &Settings) -> Finding {
    let url = settings.config().public_url;
    match &settings.public_url {
        Some(public) if public.scheme() == "https" => Finding::Good(url),
        Some(_) => Finding::Doubtful(format!(
            "{url} has no TLS, so passwords and links travel in the clear. Put a proxy with TLS in front"
        )),
        None => Finding::Doubtful(format!(
            "links in emails point to {url}. Set MUSTER_PUBLIC_URL to where people reach Muster"
        )),
    }
}

fn passwords(settings: &Settings) -> Finding {
    if settings.config().refuses_common_passwords {
        Finding::Good("common ones are refused".into())
    } else {
        Finding::Doubtful("common ones are accepted. Remove MUSTER_COMMON_PASSWORDS=warn to refuse them".into())
    }
}

/// What a running server has noted of mail that waits.
async fn queue(db: &Db) -> anyhow::Result<Option<String>> {
    let conn = &mut db.reader();
    let (waiting, reason) = (outbox::mail::waiting(conn).await?, outbox::mail::hold_up(conn).await?);
    Ok(waiting.zip(reason).map(|((count, oldest), reason)| {
        format!(
            "{} waiting, the oldest from {}. {reason}",
            counted(count, "email"),
            oldest.relative_to(SystemClock.now())
        )
    }))
}

async fn mail(settings: &Settings, send_to: Option<Email>, queue: Option<String>) -> anyhow::Result<Finding> {
    let (mailer, mode) = (&settings.mailer, settings.mailer.describe());
    mailer.check_implied_tls().await?;
    let outcome = match &send_to {
        Some(_) if mailer.is_local() => bail!("a test email needs MUSTER_SMTP_URL"),
        None if mailer.is_local() => return Ok(Finding::Doubtful(mode)),
        Some(to) => {
            let config = settings.config();
            let (letter, id) = (letters::test(config.brand.name(), to), random_text::<16>());
            let sent =
                mailer.slot(Urgency::Account).await?.send(&letter, config.letterhead(), &id, SystemClock.now()).await;
            mailer.hang_up_idle(true).await;
            sent.map(|_| format!("it took a test email for {to}"))
        }
        None => mailer.check().await.map(|()| "it answers; --send-to EMAIL sends a test email".into()),
    };
    let doubts = mailer.warning().map(str::to_owned).into_iter().chain(queue).collect::<Vec<_>>().join("; ");
    match outcome {
        Ok(result) if doubts.is_empty() => Ok(Finding::Good(format!("{mode}: {result}"))),
        Ok(_) => Ok(Finding::Doubtful(format!("{mode}: it answers, but {doubts}"))),
        Err(failure) => {
            let doubts = if doubts.is_empty() { doubts } else { format!(". Also: {doubts}") };
            bail!("{mode}: {}. Check MUSTER_SMTP_URL{doubts}", failure.to_string().trim_end_matches('.'))
        }
    }
}
