//! Runs in the browser. Links and forms fetch their page, and only what differs is changed.

mod dialogs;
pub mod dom;
mod events;
mod morph;
mod navigate;
mod shortcuts;

use std::cell::OnceCell;

use js_sys::{Function, Reflect};
use wasm_bindgen::prelude::*;
use web_sys::Element;

thread_local! {
    /// This module's own exports, among which each island has a function.
    static EXPORTS: OnceCell<JsValue> = const { OnceCell::new() };
}

#[wasm_bindgen]
pub fn hydrate(exports: JsValue) {
    console_error_panic_hook::set_once();
    leptos::mount::hydrate_islands();
    EXPORTS.with(|cell| drop(cell.set(exports)));
    hydrate_new_islands();
    events::listen();
    navigate::note_shown();
    dialogs::settle();
    dom::flag(&dom::root(), "data-hydrated", true);
}

fn hydrate_new_islands() {
    for island in dom::all::<Element>("leptos-island:not([data-live])") {
        dom::flag(&island, "data-live", true);
        let name = island.get_attribute("data-component").unwrap_or_default();
        let export = EXPORTS.with(|exports| Reflect::get(exports.get()?, &name.into()).ok());
        if let Some(hydrate) = export.and_then(|export| export.dyn_into::<Function>().ok()) {
            hydrate.call1(&JsValue::UNDEFINED, &island).unwrap_throw();
        }
    }
}
