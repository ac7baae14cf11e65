//! Short forms of the DOM's calls.

use leptos::prelude::{document, window};
use wasm_bindgen::prelude::*;
use web_sys::{Element, Event, HtmlElement};

pub fn root() -> Element {
    document().document_element().unwrap_throw()
}

pub fn one<T: JsCast>(selector: &str) -> Option<T> {
    within(&root(), selector)
}

pub fn within<T: JsCast>(parent: &Element, selector: &str) -> Option<T> {
    parent.query_selector(selector).ok()??.dyn_into().ok()
}

pub fn all<T: JsCast>(selector: &str) -> Vec<T> {
    let nodes = document().query_selector_all(selector).unwrap_throw();
    (0..nodes.length()).filter_map(|index| nodes.get(index)?.dyn_into().ok()).collect()
}

/// The event's target, or its nearest ancestor, that matches.
pub fn around<T: JsCast>(event: &Event, selector: &str) -> Option<T> {
    event.target()?.dyn_into::<Element>().ok()?.closest(selector).ok()??.dyn_into().ok()
}

pub fn flag(element: &Element, name: &str, is_set: bool) {
    let _ = element.toggle_attribute_with_force(name, is_set);
}

/// Gives whether there was such an element.
pub fn focus(selector: &str) -> bool {
    one::<HtmlElement>(selector).is_some_and(|element| element.focus().is_ok())
}

pub async fn pause(milliseconds: i32) {
    let timer = js_sys::Promise::new(&mut |resolve, _| {
        let _ = window().set_timeout_with_callback_and_timeout_and_arguments_0(&resolve, milliseconds);
    });
    let _ = wasm_bindgen_futures::JsFuture::from(timer).await;
}
