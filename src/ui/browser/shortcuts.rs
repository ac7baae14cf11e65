//! Keys for the lines of a review. They work only while the focus is in a line.

use wasm_bindgen::JsCast;
use web_sys::{Element, Event, HtmlElement, KeyboardEvent};

use super::dom;

pub fn press(event: &Event) -> Option<()> {
    let key =
        event.dyn_ref::<KeyboardEvent>().filter(|key| !key.ctrl_key() && !key.meta_key() && !key.alt_key())?.key();
    let line: Element = dom::around(event, "[data-line]")?;
    match key.as_str() {
        "ArrowDown" => step(&line, Element::next_element_sibling),
        "ArrowUp" => step(&line, Element::previous_element_sibling),
        letter if letter.len() == 1 && letter.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
            let control: HtmlElement = dom::within(&line, &format!("[aria-keyshortcuts='{letter}' i]"))?;
            control.click();
            if control.tag_name() == "BUTTON" {
                step(&line, Element::next_element_sibling);
            }
        }
        _ => return None,
    }
    event.prevent_default();
    Some(())
}

fn step(from: &Element, neighbour: fn(&Element) -> Option<Element>) {
    let mut lines = std::iter::successors(neighbour(from), neighbour);
    if let Some(control) = lines.find_map(|line| dom::within::<HtmlElement>(&line, "[aria-keyshortcuts]")) {
        let _ = control.focus();
    }
}
