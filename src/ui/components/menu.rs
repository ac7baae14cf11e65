//! A row's actions, in a native popover.

use leptos::prelude::*;

use super::{DialogLink, Icon, Symbol};
use crate::model::text::isolated;

/// `row` tells it from the page's other menus.
#[component]
pub fn Menu(#[prop(into)] row: String, #[prop(into)] subject: Signal<String>, children: Children) -> impl IntoView {
    let label = move || format!("Actions for {}", isolated(&subject.read()));
    let id = format!("menu-{row}");
    view! {
        <button class="icon-button" type="button" popovertarget=id.clone() aria-label=label>
            <Icon symbol=Symbol::Dots />
        </button>
        <div id=id class="menu" popover="auto">{children()}</div>
    }
}

/// Opens a dialog about the row, or says why it is denied.
#[component]
pub fn MenuItem(label: &'static str, dialog: &'static str, id: i64, denial: Option<String>) -> impl IntoView {
    match denial {
        None => view! { <DialogLink dialog id>{label}</DialogLink> }.into_any(),
        Some(reason) => view! { <DeniedItem label reason /> }.into_any(),
    }
}

#[component]
pub fn DeniedItem(label: &'static str, reason: String) -> impl IntoView {
    view! { <p><span>{label}</span><small>{reason}</small></p> }
}
