//! Controls that exist only with the browser's half.

use leptos::prelude::*;

#[island]
pub fn SelectAll() -> impl IntoView {
    let select = |event: leptos::ev::Event| {
        #[cfg(feature = "hydrate")]
        for row in crate::ui::browser::dom::all::<web_sys::HtmlInputElement>("input[name=ids]") {
            row.set_checked(event_target_checked(&event));
        }
        #[cfg(not(feature = "hydrate"))]
        drop(event);
    };
    view! {
        <input type="checkbox" form="selection" class="with-script" aria-label="Select all on this page" on:change=select />
    }
}

#[island]
pub fn PrintButton() -> impl IntoView {
    view! { <button type="button" class="button with-script" on:click=|_| drop(window().print())>"Print"</button> }
}
