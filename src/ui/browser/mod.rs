//! What Leptos has no answer for: starting without an inline script, modal dialogs, focus, and the pages without islands.

pub mod dialogs;
pub mod dom;
#[cfg(feature = "hydrate")]
mod early_input;
#[cfg(feature = "hydrate")]
mod plain;
#[cfg(feature = "hydrate")]
mod start;
