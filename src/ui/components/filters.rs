//! A table's search and filters, which are in the URL.

use std::time::Duration;

use leptos::{ev::SubmitEvent, prelude::*};

use super::{Choice, CollectAny, Hidden, Icon, Symbol};
use crate::ui::state::PageState;

const TYPING_PAUSE: Duration = Duration::from_millis(120);

/// `kept` are the parameters that it has no control for, and carries along. Outside an island, `filters.js` applies it.
#[component]
pub fn Filters(#[prop(optional)] kept: &'static [&'static str], children: Children) -> impl IntoView {
    let place = PageState::current().place.get_untracked();
    let kept = kept.iter().filter_map(|name| {
        let value = place.parameter(name)?.to_owned();
        Some(view! { <Hidden name=*name value /> })
    });
    let selection = place.selection().into_iter().map(|value| view! { <Hidden name="ids" value /> });
    view! {
        <form
            class="filters"
            role="search"
            action=place.path.clone()
            on:submit=|event: SubmitEvent| event.prevent_default()
        >
            {children()}
            <button class="button without-script">"Apply"</button>
            {kept.collect_any()}
            {selection.collect_any()}
        </form>
    }
}

#[component]
pub fn Search(label: &'static str) -> impl IntoView {
    let page = PageState::current();
    let wanted = page.parameter("q");
    let (text, timer) = (RwSignal::new(wanted.get_untracked()), StoredValue::new(None::<TimeoutHandle>));
    // Back and "Clear filters" change the URL, and the field follows.
    Effect::new(move || {
        let wanted = wanted.get();
        if timer.read_value().is_none() {
            text.set(wanted);
        }
    });
    let search = move || {
        let Some(due) = timer.try_update_value(Option::take).flatten() else { return };
        due.clear();
        let url = page.place.read_untracked().changed(&[("q", &text.read_untracked()), ("page", "")]);
        // One search is one stop in the history, however many keys it takes.
        if wanted.read_untracked().is_empty() || text.read_untracked().is_empty() {
            page.go(&url);
        } else {
            page.amend(&url);
        }
    };
    let edit = move |event| {
        text.set(event_target_value(&event));
        timer.get_value().inspect(TimeoutHandle::clear);
        timer.set_value(set_timeout_with_handle(search, TYPING_PAUSE).ok());
    };
    view! {
        <div class="search">
            <Icon symbol=Symbol::Search />
            <input
                type="search"
                name="q"
                value=wanted.get_untracked()
                prop:value=text
                placeholder=label
                aria-label=label
                maxlength="254"
                autocomplete="off"
                on:input=edit
                // A search that came later would close a dialog that was opened in the meantime.
                on:blur=move |_| search()
            />
        </div>
    }
}

/// `any` is the choice that filters nothing.
#[component]
pub fn Filter(
    name: &'static str,
    #[prop(into)] label: String,
    #[prop(into)] any: String,
    #[prop(into)] choices: Signal<Vec<Choice>>,
) -> impl IntoView {
    let page = PageState::current();
    let chosen = page.parameter(name);
    let all = move || [(String::new(), any.clone())].into_iter().chain(choices.get());
    let option = move |(value, label): Choice| {
        let own = value.clone();
        let is_chosen = Signal::derive(move || *chosen.read() == own);
        view! { <option value=value selected=is_chosen.get_untracked() prop:selected=is_chosen>{label}</option> }
    };
    let choose = move |event| {
        let url = page.place.read_untracked().changed(&[(name, &event_target_value(&event)), ("page", "")]);
        page.go(&url);
    };
    view! {
        <select name=name aria-label=label on:change=choose><For each=all key=Clone::clone children=option /></select>
    }
}
