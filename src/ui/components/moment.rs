//! A date and time of day. The server renders it in UTC; hydrated, it shows the browser's zone and submits the moment.

use leptos::{html, prelude::*};

use super::{Content, FieldState, Labelled};
use crate::{model::Timestamp, ui::state::FormState};

#[component]
pub fn MomentField(
    name: &'static str,
    label: &'static str,
    #[prop(optional_no_strip)] value: Option<Timestamp>,
    #[prop(optional, into)] hint: Option<Content>,
    #[prop(default = true)] optional: bool,
) -> impl IntoView {
    let field = FieldState::new(name);
    let typed = field.initial(value.map(|value| value.to_string()).unwrap_or_default());
    let utc = Timestamp::from_field(&typed).map(|value| value.format("%Y-%m-%dT%H:%M")).unwrap_or_default();
    view! {
        <Labelled field label optional hint>
            <MomentInput id=field.id() name=name.to_owned() utc is_invalid=field.invalid().is_some() />
        </Labelled>
    }
}

#[island]
fn MomentInput(id: String, name: String, utc: String, is_invalid: bool) -> impl IntoView {
    let (input, zone, moment) = (NodeRef::<html::Input>::new(), RwSignal::new("UTC".to_owned()), RwSignal::new(None));
    Effect::new(move || {
        if let Some(input) = input.get() {
            input.set_value(&local::from_utc(&input.value()));
            zone.set(local::zone());
            moment.set(Some(local::to_moment(&input.value())));
        }
    });
    // Only within a larger island is its form at hand.
    let (form, name) = (use_context::<FormState>(), StoredValue::new(name));
    let is_refused = move |form: FormState| {
        form.failure.read().as_ref().is_some_and(|failure| failure.errors.contains_key(&*name.read_value()))
    };
    let name_if = move |is_local: bool| move || (moment.read().is_some() == is_local).then(|| name.get_value());
    view! {
        <div class="moment">
            <input
                node_ref=input
                id=id.clone()
                type="datetime-local"
                name=name_if(false)
                value=utc
                max="9999-12-30T23:59"
                aria-invalid=move || form.map_or(is_invalid, is_refused).then_some("true")
                aria-describedby=format!("{id}-zone {id}-notes")
                on:input=move |event| moment.set(Some(local::to_moment(&event_target_value(&event))))
            />
            <input type="hidden" name=name_if(true) value=move || moment.get().unwrap_or_default() />
            <span id=format!("{id}-zone")>{zone}</span>
        </div>
    }
}

mod local {
    use js_sys::{Array, Date, Intl, Object, Reflect};

    fn parse(text: &str) -> Option<Date> {
        Some(Date::new(&text.into())).filter(|date| !date.get_time().is_nan())
    }

    pub fn from_utc(utc: &str) -> String {
        let shifted = parse(&format!("{utc}Z"))
            .map(|date| Date::new(&(date.get_time() - date.get_timezone_offset() * 60_000.0).into()));
        shifted.map(|date| date.to_iso_string().slice(0, 16).into()).unwrap_or_default()
    }

    pub fn to_moment(local: &str) -> String {
        parse(local).map(|date| date.to_iso_string().into()).unwrap_or_default()
    }

    pub fn zone() -> String {
        let options = Intl::DateTimeFormat::new(&Array::new(), &Object::new()).resolved_options();
        Reflect::get(&options, &"timeZone".into())
            .ok()
            .and_then(|zone| zone.as_string())
            .unwrap_or_default()
            .replace('_', " ")
    }
}
