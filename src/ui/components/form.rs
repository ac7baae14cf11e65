//! A real POST form for a server function. After a refusal it has its input still, and says what was wrong.

use leptos::{
    context::Provider,
    ev::SubmitEvent,
    form::FromFormData,
    prelude::*,
    server_fn::{
        Http, ServerFn,
        codec::{Json, PostUrl},
    },
};
use serde::de::DeserializeOwned;
use wasm_bindgen::JsCast;

use super::{Notice, Tone};
use crate::ui::{
    browser::{dialogs, dom},
    state::{Call, Failure, FormState, Outcome, Scene, Tab},
};

type Guard = Box<dyn Fn(&SubmitEvent) + Send>;
type Element = Box<dyn FnOnce(&'static str, Guard, Children) -> AnyView + Send>;

/// Where a form goes: a server function's path for a plain POST, or its action for a typed call.
pub struct Target {
    path: &'static str,
    pending: Signal<bool>,
    form: Option<StoredValue<Option<FormState>>>,
    element: Element,
}

impl From<&'static str> for Target {
    fn from(path: &'static str) -> Self {
        Self::with_handler(path, Box::new(|_| ()))
    }
}

impl<S> From<Call<S>> for Target
where
    S: ServerFn<Protocol = Http<PostUrl, Json>, Client = Tab, Output = Outcome, Error = Failure>,
    S: DeserializeOwned + Clone + Sync + 'static,
{
    fn from(Call { action, form }: Call<S>) -> Self {
        let element = move |class: &'static str, guard: Guard, children: Children| {
            view! { <ActionForm action children attr:class=class on:submit:capture=move |event| guard(&event) /> }
                .into_any()
        };
        let (is_running, is_leaving) = (action.pending(), Scene::current().is_leaving);
        Self {
            path: S::PATH,
            pending: Signal::derive(move || is_running.get() || is_leaving.get()),
            form: Some(form),
            element: Box::new(element),
        }
    }
}

impl Target {
    /// For a call whose result is shown before it is made. `call` gets the form's values.
    pub fn handled<S: ServerFn<Error = Failure> + DeserializeOwned + 'static>(call: Callback<S>) -> Self {
        let handler = move |event: &SubmitEvent| {
            // Otherwise the form is posted as it is, and the server says what is wrong with it.
            if let Ok(input) = S::from_event(event) {
                event.prevent_default();
                call.run(input);
            }
        };
        Self::with_handler(S::PATH, Box::new(handler))
    }

    fn with_handler(path: &'static str, handler: Guard) -> Self {
        let element = move |class: &'static str, guard: Guard, children: Children| {
            let submit = move |event: SubmitEvent| {
                guard(&event);
                if !event.default_prevented() {
                    handler(&event);
                }
            };
            view! { <form action=path method="post" class=class on:submit=submit>{children()}</form> }.into_any()
        };
        Self { path, pending: false.into(), form: None, element: Box::new(element) }
    }
}

#[derive(Clone, Copy)]
struct Pending(Signal<bool>);

/// The element, and the fields that every form has.
#[component]
fn Posting(
    action: Target,
    class: &'static str,
    is_valid: impl Fn() -> bool + Send + 'static,
    children: Children,
) -> impl IntoView {
    let (scene, Target { pending, element, .. }) = (Scene::current(), action);
    let guard = move |event: &SubmitEvent| {
        if let Some(button) = event.submitter() {
            dialogs::note_opener(button.unchecked_ref());
        }
        if pending.get_untracked() || !is_valid() {
            event.prevent_default();
        }
    };
    let back =
        scene.place.with_untracked(|place| if class == "dialog-form" { place.whole() } else { place.here.clone() });
    let content = move || {
        view! {
            {children()}
            {scene.tenant().map(|tenant| view! { <Hidden name="tenant" value=tenant /> })}
            <Hidden name="back" value=back />
        }
        .into_any()
    };
    element(class, Box::new(guard), Box::new(content))
}

#[component]
pub fn Form(
    #[prop(into)] action: Target,
    #[prop(default = "form")] class: &'static str,
    children: Children,
) -> impl IntoView {
    let (form, pending) = (Scene::current().open_form(action.path), Pending(action.pending));
    action.form.inspect(|known| known.set_value(Some(form)));
    let is_valid = move || {
        let checks = form.fields.get_value().into_iter();
        if checks.filter(|(_, check)| !check.run(())).count() > 0 {
            dom::focus_mistake();
            return false;
        }
        form.failure.set(None);
        true
    };
    view! {
        <Provider value=form>
            <Provider value=pending>
                <Posting action class is_valid>{(class == "form").then(|| view! { <Complaint /> })}{children()}</Posting>
            </Provider>
        </Provider>
    }
}

/// A form that is only buttons. A refusal shows as a toast.
#[component]
pub fn ButtonForm(#[prop(into)] action: Target, children: Children) -> impl IntoView {
    view! { <Posting action class="contents" is_valid=|| true children /> }
}

/// Its children are hidden fields.
#[component]
pub fn PostButton(
    #[prop(into)] action: Target,
    label: &'static str,
    #[prop(default = "button")] class: &'static str,
    #[prop(optional)] children: Option<Children>,
) -> impl IntoView {
    view! { <ButtonForm action><button class=class>{label}</button>{children.map(|children| children())}</ButtonForm> }
}

/// Why the form was refused, unless its fields say all of it.
#[component]
pub fn Complaint() -> impl IntoView {
    let form: FormState = expect_context();
    let is_at_a_field = move |name: &String| form.fields.read_value().iter().any(|(field, _)| field == name);
    let notice = move || {
        let Failure { errors, message, .. } = form.failure.get()?;
        (errors.is_empty() || !errors.keys().all(is_at_a_field))
            .then(|| view! { <Notice tone=Tone::Danger>{message}</Notice> })
    };
    // The paragraph is for a form outside an island, which cannot render a notice later.
    let fallback = (!super::is_in_island()).then(|| view! { <p class="complaint" role="alert"></p> });
    (notice, fallback)
}

#[component]
pub fn Submit(label: &'static str, #[prop(default = "button primary")] class: &'static str) -> impl IntoView {
    let (scene, pending) = (Scene::current(), use_context::<Pending>());
    let is_pending = move || pending.is_some_and(|pending| pending.0.get()) || scene.is_leaving.get();
    view! { <button class=class data-pending=is_pending>{label}</button> }
}

#[component]
pub fn Hidden(#[prop(into)] name: String, value: impl ToString) -> impl IntoView {
    view! { <input type="hidden" name=name value=value.to_string() /> }
}
