//! Makes a dialog modal, and returns the focus after it.

use std::cell::RefCell;

use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlAnchorElement, HtmlDialogElement, HtmlElement};

use super::dom;

thread_local! {
    static OPENER: RefCell<Option<HtmlElement>> = const { RefCell::new(None) };
}

/// An item of a menu is gone with the menu, so its button stands in for it.
fn visible(control: &HtmlElement) -> Option<HtmlElement> {
    let Some(menu) = control.closest("[popover]").ok()? else { return Some(control.clone()) };
    let _ = menu.unchecked_ref::<HtmlElement>().hide_popover();
    dom::one(&format!("[popovertarget='{}']", menu.id()))
}

/// Also closes the menu that the control is in.
pub fn note_opener(control: &HtmlElement) {
    if dom::one::<Element>("dialog").is_none() {
        OPENER.set(visible(control));
    }
}

pub fn make_modal(dialog: &HtmlDialogElement) {
    // Someone may have begun to type before the WebAssembly arrived.
    let first = [":focus", "[autofocus]", "[type=radio]:checked"];
    let first = first.into_iter().find_map(|selector| dom::within::<HtmlElement>(dialog, selector));
    dom::flag(dialog, "open", false);
    let _ = dialog.show_modal();
    if let Some(first) = first {
        let _ = first.focus();
    }
}

pub fn return_focus() {
    if dom::one::<Element>("dialog").is_some() {
        return;
    }
    if let Some(opener) = OPENER.take() {
        let _ = opener.focus();
    }
    if dom::one::<Element>("body :focus").is_none() {
        dom::recover_focus();
    }
}

/// Gives whether a link on this page opens the dialog at `url`.
pub fn focus_link_to(url: &str) -> bool {
    let link = dom::all::<HtmlAnchorElement>("a[href*='dialog=']").into_iter().find(|link| link.href() == url);
    link.and_then(|link| visible(&link)).is_some_and(|control| control.focus().is_ok())
}
