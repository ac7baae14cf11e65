//! A misspelt variable would be ignored, and leave sign-up open or the data in another place.

use anyhow::ensure;
use clap::Args;

use super::Flags;

/// Other names that start with `MUSTER_` pass: scripts have their own, and Kubernetes adds some for a service.
pub fn refuse_near_misses() -> anyhow::Result<()> {
    let flags = Flags::augment_args(clap::Command::new("muster"));
    let known: Vec<_> = flags.get_arguments().filter_map(|flag| flag.get_env()?.to_str()).collect();
    let slip = |name: String| {
        let distance = |setting: &&&str| strsim::damerau_levenshtein(setting, &name.to_uppercase());
        let meant = known.iter().min_by_key(distance).filter(|setting| distance(setting) <= 2 && **setting != name)?;
        Some(format!("{name}: there is no such setting. Write {meant}, or remove it."))
    };
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let slips: Vec<_> = names.filter(|name| name.to_uppercase().starts_with("MUSTER")).filter_map(slip).collect();
    ensure!(slips.is_empty(), "bad settings:\n  {}", slips.join("\n  "));
    Ok(())
}
