//! The state of one page: its URL, its time, its forms and its toast.

use std::{fmt::Display, sync::Arc};

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Failure, Flash, Outcome, Place, Toast, optimistic::Saves, sign_in_url};
use crate::{model::Timestamp, ui::browser::dom};

/// What a page starts from. The document carries it, so that the browser starts from the same.
#[derive(Serialize, Deserialize)]
pub struct InitialState {
    pub url: String,
    pub now: Timestamp,
    pub flash: Flash,
    /// The name and title of each of the product's own roles.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub role_titles: Vec<(String, String)>,
}

#[derive(Clone)]
pub struct RoleTitles(pub Arc<[(String, String)]>);

/// What a form shares with its fields.
#[derive(Clone, Copy)]
pub struct FormState {
    pub action: &'static str,
    /// Whether its fields also send what they held at first, so that the server can tell what was changed.
    pub is_edit: bool,
    pub failure: RwSignal<Option<Failure>>,
    /// The fields that show their own errors, each with its check, which gives whether it passed.
    pub fields: StoredValue<Vec<(String, Callback<(), bool>)>>,
}

impl FormState {
    /// Runs the check of every field, and leads to the first that fails.
    pub fn is_valid(self) -> bool {
        let mistakes = self.fields.get_value().into_iter().filter(|(_, check)| !check.run(())).count();
        if mistakes == 0 {
            self.failure.set(None);
        } else {
            dom::focus_mistake();
        }
        mistakes == 0
    }
}

/// In every component's context.
#[derive(Clone, Copy)]
pub struct PageState {
    pub place: RwSignal<Place>,
    /// The URL without its dialog. Rows follow this and the selection, so that opening a dialog leaves them alone.
    pub closed: Memo<String>,
    pub selection: Memo<Vec<i64>>,
    pub now: RwSignal<Timestamp>,
    pub toast: RwSignal<Option<Toast>>,
    /// Rises with each change made from this page.
    pub version: RwSignal<u32>,
    /// Whether the browser is on its way to another page.
    pub is_leaving: RwSignal<bool>,
    /// Until this is set, a view must be just what the server rendered.
    pub is_hydrated: RwSignal<bool>,
    pub(super) saves: StoredValue<Saves>,
    flash: StoredValue<Flash>,

    /// The action of each form that the server has rendered.
    forms: StoredValue<Vec<&'static str>>,
}

impl PageState {
    pub fn provide(InitialState { url, now, flash, role_titles }: InitialState) -> Self {
        let place = RwSignal::new(Place::parse(&url));
        let page = Self {
            place,
            closed: Memo::new(move |_| place.with(Place::closed)),
            selection: Memo::new(move |_| place.with(Place::selection)),
            now: RwSignal::new(now),
            toast: RwSignal::new(None),
            version: RwSignal::new(0),
            is_leaving: RwSignal::new(false),
            is_hydrated: RwSignal::new(false),
            saves: StoredValue::default(),
            flash: StoredValue::new(flash),

            forms: StoredValue::default(),
        };
        provide_context(page);
        provide_context(RoleTitles(role_titles.into()));
        page
    }

    pub fn current() -> Self {
        expect_context()
    }

    /// The organization whose page this is.
    pub fn tenant(self) -> Option<String> {
        self.place.with_untracked(|place| (place.segment(1) == "t").then(|| place.segment(2).to_owned()))
    }

    /// One of the organization's pages. `path` is empty or starts with a slash.
    pub fn url(self, path: impl Display) -> String {
        format!("/t/{}{path}", self.tenant().unwrap_or_default())
    }

    /// Changes only when this parameter does.
    pub fn parameter(self, name: &'static str) -> Memo<String> {
        Memo::new(move |_| self.place.read().parameter(name).unwrap_or_default().to_owned())
    }

    /// Renders `open` anew only when the URL names another dialog, so nothing moves in one that is open.
    pub fn on_dialog(self, open: impl Fn() -> Option<AnyView> + Send + 'static) -> impl IntoView {
        let dialog = Memo::new(move |_| self.place.with(|place| (place.dialog().to_owned(), place.dialog_id())));
        move || {
            dialog.with(|_| ());
            untrack(&open)
        }
    }

    /// A value that the last action handed on.
    pub fn carried(self, name: &str) -> Option<String> {
        self.flash.read_value().values(name).next().map(str::to_owned)
    }

    /// What a field held, if its form was refused before this page was rendered.
    pub fn typed(self, action: &str, name: &str) -> Option<Vec<String>> {
        let flash = self.flash.read_value();
        flash.refusal.as_ref().filter(|(refused, _)| refused == action)?;
        Some(flash.values(name).map(str::to_owned).collect())
    }

    /// Gives this page another URL, as a new stop in the history.
    pub fn go(self, url: &str) {
        if self.place.read_untracked().whole() != url {
            dom::push_url(url);
            self.arrive(url);
        }
    }

    /// Gives this page another URL, in place of its present one.
    pub fn amend(self, url: &str) {
        dom::replace_url(url);
        self.arrive(url);
    }

    pub fn arrive(self, url: &str) {
        self.flash.set_value(Flash::default());
        self.place.set(Place::parse(url));
    }

    pub fn close_dialog(self) {
        self.amend(&self.place.with_untracked(Place::closed));
    }

    /// Opens a dialog again with its input, as the server does for a plain form that it has refused.
    pub fn reopen(self, url: &str, action: &str, failure: Failure, values: Vec<(String, String)>) {
        self.amend(url);
        self.flash.set_value(Flash { refusal: Some((action.to_owned(), failure)), values, ..Flash::default() });
        self.toast.set(None);
    }

    fn leave_for(self, url: &str) {
        self.is_leaving.set(true);
        let url = url.to_owned();
        dom::spawn(async move {
            // Otherwise the browser would ask, and staying would leave the forms waiting for good.
            let _ = self.saved().await;
            let _ = window().location().assign(&url);
        });
    }

    /// A form's state starts with the refusal that led to this page, if that was its own.
    pub fn open_form(self, action: &'static str, is_edit: bool) -> FormState {
        let refusal = self.flash.read_value().refusal.clone().filter(|(refused, _)| refused == action);
        if !self.is_hydrated.get_untracked() {
            self.forms.write_value().push(action);
        }
        FormState {
            action,
            is_edit,
            failure: RwSignal::new(refusal.map(|(_, failure)| failure)),
            fields: StoredValue::default(),
        }
    }

    pub fn has_form_for(self, action: &str) -> bool {
        self.forms.read_value().contains(&action)
    }

    /// Shows what a form's call led to, also if the form has been closed since.
    pub async fn report(self, form: Option<FormState>, result: Result<Outcome, Failure>) {
        let open_form = form.filter(|form| !form.failure.is_disposed());
        // Its dialog must not replace another, which may hold typed text or a secret.
        if open_form.is_none() && result.as_ref().is_ok_and(|outcome| outcome.dialog.is_some()) {
            dom::until_gone("dialog").await;
        }
        match result {
            Ok(outcome) => self.conclude(open_form.is_some(), outcome),
            Err(failure) => self.refuse(open_form, failure),
        }
    }

    fn conclude(self, is_form_open: bool, Outcome { message, details, next, dialog, values }: Outcome) {
        if let Some(next) = next {
            return self.leave_for(&next);
        }
        let place = self.place.get_untracked();
        match dialog {
            Some(dialog) => self.amend(&place.opening(&dialog)),
            // The visitor may have closed it, and opened another.
            None if !is_form_open => {}
            None if place.dialog_id().is_some() || matches!(place.dialog(), "invite" | "assign") => self.close_dialog(),
            // Its rows were the selection, which has served its purpose.
            None => self.amend(&place.here),
        }
        self.flash.write_value().values = values;
        self.toast.set(Toast::of_result(message, details));
        *self.version.write() += 1;
    }

    /// Says why in the form, or without one in a toast.
    pub fn refuse(self, form: Option<FormState>, failure: Failure) {
        match form {
            _ if failure.asks_for_sign_in() => self.leave_for(&sign_in_url(&self.place.read_untracked().whole())),
            Some(form) => {
                form.failure.set(Some(failure));
                dom::focus_mistake();
            }
            None => self.toast.set(Some(Toast::of_problem(failure.message))),
        }
    }
}
