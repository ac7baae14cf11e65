use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use anyhow::Context;

use super::say;
use crate::{
    model::{TenantId, chain::Verifier},
    server::{settings::Settings, startup},
    service::activity,
};

#[derive(clap::Subcommand)]
pub enum AuditCommand {
    /// Check that no entry was changed, removed or reordered
    #[command(group = clap::ArgGroup::new("log").required(true))]
    Verify {
        /// A JSON Lines export, which needs no database
        #[arg(group = "log")]
        file: Option<PathBuf>,
        /// Check this organization's stored log instead
        #[arg(long, group = "log", value_name = "ID")]
        tenant: Option<String>,
        /// A head from an earlier mail, which the log must still contain
        #[arg(long, value_name = "HASH")]
        head: Option<String>,
    },
}

impl AuditCommand {
    pub async fn run(self, settings: impl FnOnce() -> anyhow::Result<Settings>) -> anyhow::Result<()> {
        let Self::Verify { file, tenant, head } = self;
        let verified = if let Some(file) = file {
            verify_file(&file, head.as_deref())?
        } else {
            let tenant = TenantId::parse(&tenant.unwrap_or_default()).map_err(anyhow::Error::msg)?;
            activity::verify(&startup::connect_migrated(&settings()?).await?, &tenant, head.as_deref()).await?
        };
        say(format!("The chain of {} entries is intact. Its head is {}.", verified.length, verified.head))?;
        say(match head {
            Some(_) => "It contains the head that you gave.",
            None => "Only --head can show that it was not rewritten or cut short as a whole.",
        })
    }
}

fn verify_file(path: &Path, head: Option<&str>) -> anyhow::Result<Verifier> {
    let mut file = BufReader::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?);
    let is_utf16 = matches!(file.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, ..]);
    anyhow::ensure!(!is_utf16, "{} was saved as UTF-16. Export it again, or convert it back to UTF-8", path.display());
    let mut verifier = Verifier::new(head);
    for (number, line) in (1_u64..).zip(file.split(b'\n')) {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        if !line.is_empty() {
            verifier.push(line).with_context(|| format!("line {number}"))?;
        }
    }
    Ok(verifier.finish()?)
}
