//! The components that are hydrated. Each also renders something that works without the browser's half.

#![expect(clippy::needless_pass_by_value, reason = "an island owns its properties")]

mod copyable;
mod moment_input;
mod progress;
mod small;
mod suggested_id;
mod toast;

#[cfg(feature = "ssr")]
pub use self::{
    copyable::Copyable,
    moment_input::MomentInput,
    progress::DeliveryProgress,
    small::{PrintButton, SelectAll},
    suggested_id::{SuggestedId, slug},
    toast::Toast,
};
