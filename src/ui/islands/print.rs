use leptos::prelude::*;

#[island]
pub fn PrintButton() -> impl IntoView {
    view! { <button type="button" class="button with-script" on:click=|_| drop(window().print())>"Print"</button> }
}
