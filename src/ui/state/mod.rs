//! What components share, on the server and in the browser.

mod call;
mod live;
mod optimistic;
mod outcome;
mod page;
mod place;
mod secret;

#[cfg(feature = "ssr")]
pub use self::page::InitialState;
pub use self::{
    call::Tab,
    live::{Ask, LiveData, Refresh},
    optimistic::Optimistic,
    outcome::{Failure, Flash, Originals, Outcome, Toast},
    page::{FormState, PageState, RoleTitles},
    place::{Place, sign_in_url, with_dialog},
    secret::{Secret, SecretFields},
};
