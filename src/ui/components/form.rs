//! A real POST form for a server function. After a refusal it has its input back, and says what was wrong.

use std::{fmt::Display, sync::Mutex};

use leptos::prelude::*;

use super::{
    dialog,
    display::{Tone, notice},
    field::Field,
};
use crate::ui::plumbing::visit::{Inside, Visit};

pub struct Form<'a> {
    visit: &'a Visit,
    action: &'static str,
    hidden: Vec<(&'static str, String)>,
    /// The fields that have shown their own errors.
    explained: Mutex<Vec<String>>,
}

impl Visit {
    pub fn form(&self, action: &'static str) -> Form<'_> {
        Form { visit: self, action, hidden: Vec::new(), explained: Mutex::default() }
    }
}

impl Inside {
    pub fn form(&self, action: &'static str) -> Form<'_> {
        self.visit.form(action).with("tenant", &self.actor.tenant.id)
    }
}

pub fn hidden(name: &str, value: impl Into<String>) -> AnyView {
    view! { <input type="hidden" name=name.to_owned() value=value.into() /> }.into_any()
}

pub fn submit(label: &'static str) -> AnyView {
    view! { <button class="button primary">{label}</button> }.into_any()
}

impl Form<'_> {
    pub fn with(mut self, name: &'static str, value: impl Display) -> Self {
        self.hidden.push((name, value.to_string()));
        self
    }

    pub fn with_each(self, name: &'static str, values: impl IntoIterator<Item = impl Display>) -> Self {
        values.into_iter().fold(self, |form, value| form.with(name, value))
    }

    /// What a field held, if this form was just refused.
    pub fn typed(&self, name: &str) -> Option<Vec<&str>> {
        self.visit.refusal_of(self.action).map(|_| self.visit.flash.values(name).collect())
    }

    pub fn field(&self, name: &str, label: &'static str) -> Field {
        let error = self.visit.refusal_of(self.action).and_then(|failure| failure.errors.get(name));
        if let Ok(mut explained) = self.explained.lock() {
            explained.push(name.to_owned());
        }
        let id = format!("{}-{name}", self.action.trim_start_matches("/actions/"));
        let typed = self.typed(name).map(|values| values.first().copied().unwrap_or_default().to_owned());
        Field::new(id, name, label).after(typed, error.cloned().unwrap_or_default())
    }

    fn complaint(&self) -> Option<AnyView> {
        let failure = self.visit.refusal_of(self.action)?;
        self.visit.mark_refusal_shown();
        let explained = self.explained.lock().ok()?;
        let is_explained = !failure.errors.is_empty() && failure.errors.keys().all(|name| explained.contains(name));
        (!is_explained).then(|| notice(Tone::Danger, failure.message.clone()))
    }

    fn element(self, back: String, class: &'static str, content: AnyView) -> AnyView {
        let fields = self.hidden.into_iter().chain([("back", back)]).map(|(name, value)| hidden(name, value));
        view! { <form method="post" action=self.action class=class>{content}{fields.collect_view()}</form> }.into_any()
    }

    pub fn around(&self, body: impl IntoView) -> AnyView {
        self.copy().element(self.visit.place.here.clone(), "form", (self.complaint(), body.into_any()).into_any())
    }

    /// A form that is only buttons. A refusal shows as a toast.
    pub fn of_buttons(self, buttons: impl IntoView) -> AnyView {
        let back = self.visit.place.here.clone();
        self.element(back, "contents", buttons.into_any())
    }

    pub fn button(self, class: &'static str, label: &'static str) -> AnyView {
        self.of_buttons(view! { <button class=class>{label}</button> })
    }

    pub fn dialog(&self, title: &str, body: impl IntoView, confirm: &'static str) -> AnyView {
        self.in_dialog(title, body.into_any(), "Cancel", submit(confirm))
    }

    /// Asks before something is lost.
    pub fn warning(&self, title: &str, body: impl IntoView, confirm: &'static str) -> AnyView {
        let way_out = if confirm.starts_with("Cancel") { "Keep" } else { "Cancel" };
        self.in_dialog(
            title,
            body.into_any(),
            way_out,
            view! { <button class="button danger">{confirm}</button> }.into_any(),
        )
    }

    fn in_dialog(&self, title: &str, body: AnyView, way_out: &'static str, confirm: AnyView) -> AnyView {
        let content = view! {
            <div class="dialog-body">{self.complaint()}{body}</div>
            <footer>{dialog::dismiss(self.visit, way_out)}{confirm}</footer>
        };
        dialog::around(
            self.visit,
            title,
            self.copy().element(self.visit.place.whole(), "dialog-form", content.into_any()),
        )
    }

    fn copy(&self) -> Self {
        Self { hidden: self.hidden.clone(), ..self.visit.form(self.action) }
    }
}
