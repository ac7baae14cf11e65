//! What a page knows of its request.

use std::{
    fmt::Display,
    ops::Deref,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use url::form_urlencoded;

use super::{
    action::{Caller, Failure},
    flash::Flash,
};
use crate::{
    model::{
        Error, Result, Timestamp,
        network::local_path,
        rules::{Act, Denial},
    },
    service::{Actor, App},
    ui::BUILD_HEADER,
    web::{
        cookies::{self, FLASH},
        input,
    },
};

/// The query parameters that open a dialog over a page.
const DIALOG_PARAMETERS: [&str; 3] = ["dialog", "id", "ids"];

/// A page's URL. Empty parameters, which forms send for what was left blank, count as absent.
pub struct Place {
    pub path: String,
    /// The URL without its dialog.
    pub here: String,
    pairs: Vec<(String, String)>,
}

impl Place {
    pub fn parse(url: &str) -> Self {
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        // Links are made from it, and `//host` would lead away.
        let path = local_path(path).unwrap_or("/");
        let pairs = form_urlencoded::parse(query.as_bytes()).into_owned().filter(|(_, value)| !value.is_empty());
        let mut place = Self { path: path.to_owned(), here: String::new(), pairs: pairs.collect() };
        place.here = place.changed(&[]);
        place
    }

    /// The parameters that are not the dialog's.
    pub fn page_parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.parameters().filter(|(name, _)| !DIALOG_PARAMETERS.contains(name))
    }

    fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    fn url<'a>(&self, pairs: impl Iterator<Item = (&'a str, &'a str)>) -> String {
        let query = encode(pairs);
        if query.is_empty() { self.path.clone() } else { format!("{}?{query}", self.path) }
    }

    pub fn whole(&self) -> String {
        self.url(self.parameters())
    }

    /// This page with other parameters. An empty value removes one.
    pub fn changed(&self, changes: &[(&str, &str)]) -> String {
        let kept = self.page_parameters().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        self.url(kept.chain(changes.iter().copied().filter(|(_, value)| !value.is_empty())))
    }

    pub fn opening(&self, dialog: &str) -> String {
        format!("{}{}dialog={dialog}", self.here, if self.here.contains('?') { '&' } else { '?' })
    }

    pub fn opening_for(&self, dialog: &str, id: impl Display) -> String {
        format!("{}&id={id}", self.opening(dialog))
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T> {
        input::query(&encode(self.parameters()))
    }

    pub fn dialog(&self) -> &str {
        self.parameter("dialog").unwrap_or_default()
    }

    /// The rows that the dialog is about.
    pub fn dialog_ids(&self) -> impl Iterator<Item = i64> {
        self.parameters().filter(|(name, _)| matches!(*name, "id" | "ids")).filter_map(|(_, id)| id.parse().ok())
    }

    pub fn dialog_id(&self) -> i64 {
        self.dialog_ids().next().unwrap_or_default()
    }

    /// Where to go afterwards, if that is on this origin.
    pub fn next(&self) -> Option<&str> {
        self.parameter("next").and_then(local_path)
    }
}

fn encode<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

pub struct Visit {
    pub caller: Caller,
    pub place: Place,
    pub now: Timestamp,
    pub flash: Flash,
    pub has_flash_cookie: bool,
    /// Whether the browser's half fetched it.
    pub is_fetched: bool,
    is_refusal_shown: AtomicBool,
    /// Why the dialog in the URL did not open.
    hindrance: OnceLock<String>,
}

impl Visit {
    pub fn new(app: App, parts: &mut Parts) -> Self {
        Self {
            place: Place::parse(parts.uri.path_and_query().map_or("/", |url| url.as_str())),
            now: app.now(),
            flash: parts.extensions.remove().or_else(|| Flash::read(&app, &parts.headers)).unwrap_or_default(),
            has_flash_cookie: cookies::get(&parts.headers, FLASH).is_some(),
            is_fetched: parts.headers.contains_key(BUILD_HEADER),
            is_refusal_shown: AtomicBool::new(false),
            hindrance: OnceLock::new(),
            caller: Caller::new(app, parts),
        }
    }

    pub fn app(&self) -> &App {
        &self.caller.app
    }

    /// A value that the last action handed on.
    pub fn carried(&self, name: &str) -> Option<&str> {
        self.flash.values(name).next()
    }

    pub fn refusal_of(&self, action: &str) -> Option<&Failure> {
        self.flash.refusal.as_ref().filter(|(refused, _)| refused == action).map(|(_, failure)| failure)
    }

    pub fn mark_refusal_shown(&self) {
        self.is_refusal_shown.store(true, Ordering::Relaxed);
    }

    /// What went wrong, if no form on the page has said it.
    pub fn unshown_problem(&self) -> Option<&str> {
        let refusal = self.flash.refusal.as_ref().filter(|_| !self.is_refusal_shown.load(Ordering::Relaxed));
        refusal.map(|(_, failure)| failure.message.as_str()).or(self.hindrance.get().map(String::as_str))
    }

    /// A dialog that is refused leaves its page standing, and a toast says why.
    pub fn tolerate<T>(&self, dialog: Result<Option<T>>) -> Result<Option<T>> {
        dialog.or_else(|error| {
            if error.is_fault() {
                return Err(error);
            }
            self.hindrance.get_or_init(|| error.to_string());
            Ok(None)
        })
    }
}

/// A visit to one of an organization's pages, by one of its active members.
pub struct Inside {
    pub visit: Visit,
    pub actor: Actor,
}

impl Inside {
    /// `path` is empty or starts with a slash.
    pub fn url(&self, path: impl Display) -> String {
        format!("/t/{}{path}", self.actor.tenant.id)
    }

    /// The number in a path such as `/t/my-store/team/7`.
    pub fn path_id(&self) -> Result<i64> {
        self.place.path.split('/').nth(4).and_then(|id| id.parse().ok()).ok_or_else(|| Error::not_found("page"))
    }

    /// Why the actor may not do this, if they may not.
    pub fn denial(&self, act: Act<'_>) -> Option<String> {
        self.actor.authority.check(act).err().map(Denial::message)
    }
}

impl Deref for Inside {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}
