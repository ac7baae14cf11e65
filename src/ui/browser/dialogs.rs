//! Makes the dialog that the server rendered modal, and returns the focus after it.

use std::cell::RefCell;

use wasm_bindgen::JsCast;
use web_sys::{Element, Event, HtmlDialogElement, HtmlElement};

use super::{dom, navigate};

thread_local! {
    static OPENER: RefCell<Option<HtmlElement>> = const { RefCell::new(None) };
}

pub fn current() -> Option<HtmlDialogElement> {
    dom::one("dialog")
}

/// An item of a menu is gone with the menu, so its button stands in for it.
pub fn note_opener(control: &HtmlElement) {
    let mut opener = Some(control.clone());
    if let Some(menu) = control.closest("[popover]").ok().flatten().and_then(|menu| menu.dyn_into::<HtmlElement>().ok())
    {
        let _ = menu.hide_popover();
        opener = dom::one(&format!("[popovertarget='{}']", menu.id()));
    }
    if current().is_none() {
        OPENER.set(opener);
    }
}

pub fn settle() {
    if let Some(dialog) = dom::one::<HtmlDialogElement>("dialog:not(:modal)") {
        let focused = dom::within::<HtmlElement>(&dialog, ":focus");
        dom::flag(&dialog, "open", false);
        let _ = dialog.show_modal();
        // Someone may have begun to type before the WebAssembly arrived.
        if let Some(focused) = focused {
            let _ = focused.focus();
        } else if dom::within::<Element>(&dialog, "[autofocus]").is_none() {
            dom::focus("dialog input[type=radio]:checked");
        }
    }
}

pub fn return_focus() {
    if let Some(opener) = OPENER.take() {
        let _ = opener.focus();
    }
    if dom::one::<Element>("body :focus").is_none() {
        navigate::focus_page();
    }
}

/// The page under a dialog is the page without it, so closing needs no request.
pub fn dismiss() {
    if let Some(dialog) = current() {
        if let Some(url) = dom::within::<Element>(&dialog, "[data-dismiss]").and_then(|link| link.get_attribute("href"))
        {
            navigate::rename(&url);
        }
        dialog.close();
        dialog.remove();
        return_focus();
    }
}

pub fn cancel(event: &Event) -> Option<()> {
    // A file input sends this event too.
    event.target()?.dyn_ref::<HtmlDialogElement>()?;
    event.prevent_default();
    dismiss();
    Some(())
}
