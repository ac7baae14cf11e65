//! The use cases, each with its SQL. REST handlers, pages and commands all call these.

pub mod access_requests;
pub mod accounts;
pub mod api_keys;
pub mod applications;
mod audit;
pub mod auth;
mod change;
pub mod directory;
pub mod groups;
pub mod invitations;
pub mod join_links;
pub mod members;
pub mod operator;
pub mod outbox;
pub mod reviews;
pub mod roles;
mod runtime;
pub mod sample;
mod secrets;
pub mod sso;
pub mod tenants;
pub mod webhooks;

use std::net::IpAddr;

use futures_util::stream::BoxStream;

// Wherever a use case's file lies, it is named from here.
pub use self::{
    accounts::new_passwords,
    audit::{activity, history},
    auth::{Actor, Operator, SignedIn},
    members::bulk,
    runtime::app::{App, Config, stored_fingerprint},
    runtime::{trail, upkeep},
    secrets::{costs::Costs, keys, rekey},
    tenants::{attention, census, ownership, seats},
};
use self::{
    accounts::passwords,
    audit::grants,
    roles::catalogue,
    runtime::{app, limits, meta, turns, upgrades, work},
    secrets::jwt_provider,
};
use crate::model::Result;

/// Where a request comes from.
#[derive(Clone, Debug)]
pub struct Client {
    pub address: IpAddr,
    pub user_agent: String,
}

/// A file that is produced piece by piece.
pub struct Download {
    pub file_name: String,
    pub content_type: &'static str,
    pub chunks: BoxStream<'static, Result<String>>,
}

/// An answer that holds a list. If that is long and uncut, it is empty in `head`, and is loaded as `items` is read.
pub struct Streamed<Head, Item> {
    pub head: Head,
    pub items: Option<BoxStream<'static, Result<Vec<Item>>>>,
}

const CSV: &str = "text/csv; charset=utf-8";
