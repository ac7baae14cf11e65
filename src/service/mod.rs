//! The use cases, each with its SQL. REST handlers, pages and commands all call these.

pub mod access_requests;
pub mod accounts;
pub mod activity;
pub mod api_keys;
mod app;
pub mod applications;
pub mod attention;
pub mod auth;
pub mod bulk;
mod catalogue;
pub mod census;
mod change;
pub mod directory;
mod grants;
pub mod groups;
pub mod history;
pub mod invitations;
pub mod join_links;
mod jwt_provider;
pub mod keys;
mod limits;
pub mod members;
mod meta;
pub mod new_passwords;
pub mod operator;
pub mod outbox;
pub mod ownership;
mod passwords;
pub mod rekey;
pub mod reviews;
pub mod roles;
pub mod sample;
pub mod seats;
pub mod sso;
pub mod tenants;
pub mod trail;
mod turns;
mod upgrades;
pub mod upkeep;
pub mod webhooks;
mod work;

use std::net::IpAddr;

use futures_util::stream::BoxStream;

pub use self::{
    app::{App, Config, stored_fingerprint},
    auth::{Actor, Operator, SignedIn},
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
