//! The pages. They are rendered on the server and work as plain forms; in the browser, `islands` are hydrated and
//! `browser` updates a page in place.

mod islands;

#[cfg(feature = "hydrate")]
mod browser;

#[cfg(feature = "ssr")]
mod components;
#[cfg(feature = "ssr")]
mod frame;
#[cfg(feature = "ssr")]
mod pages;
#[cfg(feature = "ssr")]
mod plumbing;
#[cfg(feature = "ssr")]
mod routes;

#[cfg(feature = "ssr")]
pub use self::{
    plumbing::assets::is_hydrated,
    routes::{not_found, reads_own_body, router},
};

/// Names the build that made a page. The browser's half sends it back, so that an upgrade is noticed.
const BUILD_HEADER: &str = "x-muster-build";
const UPGRADED: &str = "Muster was updated after this page was opened. Reload the page, then try again.";
