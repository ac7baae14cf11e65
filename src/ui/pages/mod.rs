//! Each page, with the server functions of its forms beside it.

pub mod accept;
pub mod account;
pub mod activity;
pub mod address;
pub mod api_docs;
pub mod api_keys;
pub mod history;
pub mod import;
pub mod invitations;
pub mod members;
pub mod organizations;
pub mod overview;
pub mod password;
pub mod register;
pub mod reviews;
pub mod roles;
pub mod settings;
pub mod sign_in;
pub mod webhooks;

/// What nearly every page uses.
mod prelude {
    pub use std::sync::Arc;

    pub use leptos::{prelude::*, server_fn::ServerFn};

    pub use crate::{
        model::{Error, Permission, Result, role::role_title, rules::Act, text::counted},
        ui::{
            components::{
                dialog::{dialog, dismiss, reveal},
                display::*,
                form::{Form, submit},
                icon::{Icon, icon},
                menu,
                table::*,
            },
            frame::card,
            plumbing::{
                action::{Failure, Outcome, account, caller, member, moment},
                serve::Page,
                visit::{Inside, Visit},
            },
        },
        web::with_query,
    };
}
