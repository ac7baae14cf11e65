//! What is hydrated, with the server functions that it calls. Each island also works as plain HTML.

pub mod accept;
pub mod account;
pub mod assignments;
mod copyable;
pub mod invitations;
pub mod print;
pub mod progress;
pub mod review;
pub mod role_editor;
pub mod team;
mod toasts;

pub use self::copyable::Copyable;
#[cfg(feature = "ssr")]
pub use self::toasts::Toasts;
