//! Takes over from the browser what a click, a form or the back button would do.

use std::cell::Cell;

use leptos::{prelude::window, task::spawn_local};
use wasm_bindgen::prelude::*;
use web_sys::{Element, Event, HtmlAnchorElement, HtmlElement, HtmlFormElement, MouseEvent, SubmitEvent};

use super::{dialogs, dom, navigate, shortcuts};

const TYPING_PAUSE: i32 = 200;

thread_local! {
    static EDITS: Cell<u32> = const { Cell::new(0) };
}

pub fn listen() {
    on("click", false, click);
    on("submit", false, submit);
    on("input", false, edit);
    on("keydown", false, shortcuts::press);
    on("mouseover", false, show_local_time);
    on("popstate", false, |_| {
        navigate::follow_history();
        Some(())
    });
    // This one does not bubble.
    on("cancel", true, dialogs::cancel);
}

/// A handler gives `None` where the event is none of its business.
fn on(name: &str, captures: bool, handler: fn(&Event) -> Option<()>) {
    let closure = Closure::<dyn Fn(Event)>::new(move |event| handler(&event).unwrap_or_default()).into_js_value();
    window().add_event_listener_with_callback_and_bool(name, closure.unchecked_ref(), captures).unwrap_throw();
}

fn click(event: &Event) -> Option<()> {
    let mouse = event.dyn_ref::<MouseEvent>()?;
    let link: HtmlAnchorElement = dom::around(event, "a[href^='/']:not([download], [target])")?;
    if event.default_prevented()
        || mouse.button() != 0
        || mouse.ctrl_key()
        || mouse.meta_key()
        || mouse.shift_key()
        || mouse.alt_key()
    {
        return None;
    }
    event.prevent_default();
    if link.has_attribute("data-dismiss") {
        dialogs::dismiss();
    } else {
        dialogs::note_opener(&link);
        navigate::open(link.href());
    }
    Some(())
}

fn submit(event: &Event) -> Option<()> {
    let form: HtmlFormElement = dom::around(event, "form")?;
    let button: Option<HtmlElement> = event.dyn_ref::<SubmitEvent>()?.submitter();
    event.prevent_default();
    if let Some(button) = &button {
        dialogs::note_opener(button);
    }
    navigate::submit(form, button)
}

fn edit(event: &Event) -> Option<()> {
    let form: HtmlFormElement = dom::around(event, "form[data-live]")?;
    let edit = EDITS.get().wrapping_add(1);
    EDITS.set(edit);
    let pause = if dom::around::<Element>(event, "select").is_some() { 0 } else { TYPING_PAUSE };
    spawn_local(async move {
        dom::pause(pause).await;
        if EDITS.get() == edit && form.is_connected() && form.check_validity() {
            navigate::submit(form, None);
        }
    });
    Some(())
}

/// The server knows no zone but UTC.
fn show_local_time(event: &Event) -> Option<()> {
    let time: Element = dom::around(event, "time[title]")?;
    let style = js_sys::JSON::parse(r#"{"dateStyle": "long", "timeStyle": "long"}"#).ok()?;
    let local = js_sys::Date::new(&time.get_attribute("datetime")?.into()).to_locale_string("default", &style);
    time.set_attribute("title", &String::from(local)).ok()
}
