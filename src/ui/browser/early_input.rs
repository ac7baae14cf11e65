//! Hydration sets each control to what its signal holds, which would undo what was entered before.

use wasm_bindgen::JsCast;
use web_sys::{Element, Event, HtmlInputElement, HtmlOptionElement, HtmlTextAreaElement};

use super::dom;

pub enum Entry {
    Text(Element, String),
    Tick(HtmlInputElement, bool),
}

/// The controls that no longer have the value that the server gave them.
pub fn collect() -> Vec<Entry> {
    let mut entries = Vec::new();
    for input in dom::all::<HtmlInputElement>("input:not([type=file], [type=radio]:not(:checked))") {
        if input.checked() != input.default_checked() {
            entries.push(Entry::Tick(input.clone(), input.checked()));
        } else if !matches!(input.type_().as_str(), "checkbox" | "radio") && input.value() != input.default_value() {
            entries.push(Entry::Text(input.clone().into(), input.value()));
        }
    }
    for area in dom::all::<HtmlTextAreaElement>("textarea") {
        if Ok(area.value()) != area.default_value() {
            entries.push(Entry::Text(area.clone().into(), area.value()));
        }
    }
    for option in dom::all::<HtmlOptionElement>("select:has([selected]) option:checked:not([selected])") {
        entries.extend(option.parent_element().map(|select| Entry::Text(select, option.value())));
    }
    entries
}

impl Entry {
    /// Enters it again, now that there are handlers to hear of it.
    pub fn replay(self) {
        let control = match self {
            Self::Text(control, text) => {
                // A select and a textarea have the same property.
                control.unchecked_ref::<HtmlInputElement>().set_value(&text);
                control
            }
            Self::Tick(input, is_checked) => {
                input.set_checked(is_checked);
                input.into()
            }
        };
        for name in ["input", "change"] {
            let _ = Event::new(name).and_then(|event| control.dispatch_event(&event));
        }
    }
}
