//! A labelled control, with its hint and its error.

use askama::filters::{Html, escape};
use leptos::prelude::*;

use crate::{
    model::Timestamp,
    ui::{islands::MomentInput, plumbing::action::moment},
};

/// A refused list can be wrong in thousands of places.
const MOST_ERRORS: usize = 8;

#[derive(Default)]
#[must_use]
pub struct Field {
    id: String,
    name: String,
    label: &'static str,
    value: Option<String>,
    errors: Vec<String>,
    hint: Option<AnyView>,
    placeholder: Option<&'static str>,
    is_optional: bool,
    has_focus: bool,
}

impl Field {
    pub fn new(id: String, name: &str, label: &'static str) -> Self {
        Self { id, name: name.to_owned(), label, ..Self::default() }
    }

    /// With what a refused submission left.
    pub fn after(self, typed: Option<String>, errors: Vec<String>) -> Self {
        Self { value: typed, errors, ..self }
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    /// The value to start with.
    pub fn value(self, value: impl std::fmt::Display) -> Self {
        Self { value: self.value.or_else(|| Some(value.to_string())), ..self }
    }

    pub fn hint(self, hint: impl IntoView) -> Self {
        Self { hint: Some(hint.into_any()), ..self }
    }

    pub fn placeholder(self, placeholder: &'static str) -> Self {
        Self { placeholder: Some(placeholder), ..self }
    }

    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    pub fn focused(self) -> Self {
        Self { has_focus: true, ..self }
    }

    fn invalid(&self) -> Option<&'static str> {
        (!self.errors.is_empty()).then_some("true")
    }

    fn notes_id(&self) -> String {
        format!("{}-notes", self.id)
    }

    fn notes(&mut self) -> AnyView {
        let mut errors = std::mem::take(&mut self.errors);
        if errors.len() > MOST_ERRORS {
            let more = errors.split_off(MOST_ERRORS).len();
            errors.push(format!("And {more} more."));
        }
        let errors = errors.into_iter().map(|error| view! { <p class="field-error">{error}</p> });
        let hint = self.hint.take().map(|hint| view! { <p>{hint}</p> });
        view! { <div id=self.notes_id() class="field-notes">{errors.collect_view()}{hint}</div> }.into_any()
    }

    fn around(mut self, control: AnyView) -> AnyView {
        let optional = self.is_optional.then(|| view! { <span class="optional">" (optional)"</span> });
        view! { <div class="field"><label for=self.id.clone()>{self.label}{optional}</label>{control}{self.notes()}</div> }.into_any()
    }

    fn input(self, kind: &'static str, autocomplete: &'static str, mode: Option<&'static str>) -> AnyView {
        let control = view! {
            <input
                id=self.id.clone()
                name=self.name.clone()
                type=kind
                // Without the attribute, a refusal leaves a typed password where it is.
                value=self.value.clone().filter(|_| kind != "password")
                placeholder=self.placeholder
                autocomplete=autocomplete
                inputmode=mode
                autocapitalize=mode.map(|_| "none")
                spellcheck=mode.map(|_| "false")
                dir=(kind == "text" && mode.is_none()).then_some("auto")
                required=!self.is_optional
                autofocus=self.has_focus
                aria-invalid=self.invalid()
                aria-describedby=self.notes_id()
            />
        };
        self.around(control.into_any())
    }

    pub fn text(self, autocomplete: &'static str) -> AnyView {
        self.input("text", autocomplete, None)
    }

    /// For an id, a URL or a code, which a phone must not correct.
    pub fn verbatim(self, autocomplete: &'static str) -> AnyView {
        self.input("text", autocomplete, Some("text"))
    }

    /// Not `type="email"`, which refuses international addresses.
    pub fn email(self) -> AnyView {
        self.input("text", "username", Some("email"))
    }

    pub fn number(self) -> AnyView {
        self.input("number", "off", Some("numeric"))
    }

    pub fn password(self) -> AnyView {
        self.input("password", "current-password", None)
    }

    pub fn new_password(self) -> AnyView {
        self.input("password", "new-password", None)
    }

    pub fn file(self, kinds: &'static str) -> AnyView {
        let control = view! {
            <input id=self.id.clone() name=self.name.clone() type="file" accept=kinds required aria-invalid=self.invalid() aria-describedby=self.notes_id() />
        };
        self.around(control.into_any())
    }

    pub fn lines(self) -> AnyView {
        // Leptos does not escape a textarea's children, and browsers drop its first line break.
        let Ok(escaped) = escape(self.value.as_deref().unwrap_or_default(), Html);
        let control = view! {
            <textarea
                id=self.id.clone()
                name=self.name.clone()
                rows="3"
                placeholder=self.placeholder
                spellcheck="false"
                autocapitalize="none"
                required=!self.is_optional
                autofocus=self.has_focus
                aria-invalid=self.invalid()
                aria-describedby=self.notes_id()
                inner_html=format!("\n{escaped}")
            ></textarea>
        };
        self.around(control.into_any())
    }

    pub fn select(self, choices: impl IntoIterator<Item = (String, String)>) -> AnyView {
        let control = view! {
            <select id=self.id.clone() name=self.name.clone() autofocus=self.has_focus aria-invalid=self.invalid() aria-describedby=self.notes_id()>
                {options(choices, self.value.as_deref())}
            </select>
        };
        self.around(control.into_any())
    }

    pub fn moment(self, initial: Option<Timestamp>) -> AnyView {
        let value = match &self.value {
            Some(typed) => moment("", Some(typed)).ok().flatten(),
            None => initial,
        };
        let control = view! {
            <MomentInput
                id=self.id.clone()
                name=self.name.clone()
                utc=value.map(|value| value.format("%Y-%m-%dT%H:%M")).unwrap_or_default()
                is_invalid=!self.errors.is_empty()
            />
        };
        self.around(control.into_any())
    }

    pub fn checkbox(mut self, initial: bool) -> AnyView {
        let is_checked = self.value.as_ref().map_or(initial, |typed| typed == "true");
        view! {
            <div class="field checkbox">
                <input id=self.id.clone() name=self.name.clone() type="checkbox" value="true" checked=is_checked aria-invalid=self.invalid() aria-describedby=self.notes_id() />
                <label for=self.id.clone()>{self.label}</label>
                {self.notes()}
            </div>
        }
        .into_any()
    }

    /// The chosen value of a group of controls.
    pub fn chosen(&self) -> Option<&str> {
        self.value.as_deref()
    }

    pub fn group(mut self, controls: impl IntoView) -> AnyView {
        view! {
            <fieldset class="field" aria-describedby=self.notes_id()>
                <legend>{self.label}</legend>
                {controls.into_any()}
                {self.notes()}
            </fieldset>
        }
        .into_any()
    }
}

pub fn options(choices: impl IntoIterator<Item = (String, String)>, chosen: Option<&str>) -> AnyView {
    let options = choices.into_iter().map(|(value, label)| {
        let is_chosen = chosen == Some(&value);
        view! { <option value=value selected=is_chosen>{label}</option> }
    });
    options.collect_view().into_any()
}
