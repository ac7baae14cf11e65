//! A row's actions, in a native popover.

use leptos::prelude::*;

use super::{
    display::isolated,
    icon::{Icon, icon},
};

pub fn menu(row: i64, subject: &str, items: Vec<AnyView>) -> impl IntoView + use<> {
    let id = format!("menu-{row}");
    view! {
        <button class="icon-button" type="button" popovertarget=id.clone() aria-label=format!("Actions for {}", isolated(subject))>
            {icon(Icon::Dots)}
        </button>
        <div id=id class="menu" popover="auto">{items}</div>
    }
}

/// An action that is denied says why.
pub fn item(label: &'static str, url: String, denial: Option<String>) -> AnyView {
    match denial {
        None => view! { <a href=url>{label}</a> }.into_any(),
        Some(reason) => denied(label, reason),
    }
}

pub fn denied(label: &'static str, reason: String) -> AnyView {
    view! { <p><span>{label}</span><small>{reason}</small></p> }.into_any()
}
