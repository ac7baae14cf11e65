use leptos::prelude::*;

/// A date and time of day. The server renders it in UTC; hydrated, it shows the browser's zone and submits the moment.
#[island]
pub fn MomentInput(id: String, name: String, utc: String, is_invalid: bool) -> impl IntoView {
    let input = NodeRef::<leptos::html::Input>::new();
    let zone = RwSignal::new("UTC".to_owned());
    let moment = RwSignal::new(None::<String>);
    #[cfg(feature = "hydrate")]
    input.on_load(move |input| {
        input.set_value(&local::from_utc(&input.value()));
        zone.set(local::zone());
        moment.set(Some(local::to_moment(&input.value())));
    });
    let note_change = move |_| {
        #[cfg(feature = "hydrate")]
        moment.set(input.get().map(|input| local::to_moment(&input.value())));
    };
    let name_if = move |is_hydrated| {
        let name = name.clone();
        move || (moment.with(Option::is_some) == is_hydrated).then(|| name.clone())
    };
    let described_by = format!("{id}-zone {id}-notes");
    view! {
        <div class="moment">
            <input
                node_ref=input
                id=id.clone()
                type="datetime-local"
                name=name_if(false)
                value=utc
                max="9999-12-30T23:59"
                aria-invalid=is_invalid.then_some("true")
                aria-describedby=described_by
                on:input=note_change
            />
            <input type="hidden" name=name_if(true) value=move || moment.get().unwrap_or_default() />
            <span id=format!("{id}-zone")>{zone}</span>
        </div>
    }
}

#[cfg(feature = "hydrate")]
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
