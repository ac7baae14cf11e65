//! Changes the page into another, keeping the nodes that both have, and with them focus, scrolling and typed text.

use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlInputElement, HtmlOptionElement, Node};

/// What tells a node from others of its kind. An island is kept only while its properties stay the same.
fn key(node: &Node) -> Option<String> {
    let element = node.dyn_ref::<Element>()?;
    let parts = ["id", "data-key", "data-component", "data-props"].map(|name| element.get_attribute(name));
    parts.into_iter().flatten().reduce(|all, part| all + " " + &part)
}

fn siblings(first: Option<Node>) -> impl Iterator<Item = Node> {
    std::iter::successors(first, Node::next_sibling)
}

pub fn morph(old: &Element, new: &Element) {
    if old.local_name() != "leptos-island" {
        attributes(old, new);
        children(old, new);
    }
}

fn children(parent: &Element, new: &Element) {
    let mut cursor = parent.first_child();
    for wanted in siblings(new.first_child()).collect::<Vec<_>>() {
        let (name, wanted_key) = (wanted.node_name(), key(&wanted));
        let reach = if wanted_key.is_some() { usize::MAX } else { 1 };
        let Some(kept) =
            siblings(cursor.clone()).take(reach).find(|node| node.node_name() == name && key(node) == wanted_key)
        else {
            let _ = parent.insert_before(&wanted, cursor.as_ref());
            if cursor.as_ref().is_some_and(|node| wanted_key.is_none() && key(node).is_none()) {
                cursor = cursor.and_then(|node| remove(parent, &node));
            }
            continue;
        };
        // Moving a node would take its focus, so what stands before it goes instead.
        while let Some(node) = cursor.filter(|node| *node != kept) {
            cursor = remove(parent, &node);
        }
        cursor = kept.next_sibling();
        match (kept.dyn_ref(), wanted.dyn_ref()) {
            (Some(kept), Some(wanted)) => morph(kept, wanted),
            _ if kept.node_value() != wanted.node_value() => kept.set_node_value(wanted.node_value().as_deref()),
            _ => {}
        }
    }
    while let Some(node) = cursor {
        cursor = remove(parent, &node);
    }
}

/// Gives the node after it.
fn remove(parent: &Element, node: &Node) -> Option<Node> {
    let next = node.next_sibling();
    let _ = parent.remove_child(node);
    next
}

fn attributes(old: &Element, new: &Element) {
    let names = old.get_attribute_names().concat(&new.get_attribute_names());
    // Whether a dialog or a disclosure is open is the visitor's business.
    for name in names.iter().filter_map(|name| name.as_string()).filter(|name| name != "open") {
        let wanted = new.get_attribute(&name);
        if old.get_attribute(&name) != wanted {
            let _ = match &wanted {
                Some(value) => old.set_attribute(&name, value),
                None => old.remove_attribute(&name),
            };
            follow_default(old, &name, wanted.as_deref());
        }
    }
}

/// A control that someone has touched no longer follows its attributes by itself.
fn follow_default(element: &Element, attribute: &str, value: Option<&str>) {
    match (attribute, element.dyn_ref::<HtmlInputElement>(), element.dyn_ref::<HtmlOptionElement>()) {
        // An answer to a search must not undo what was typed since.
        ("value", Some(input), _) if input.matches("[type=search]:focus, [type=file]") == Ok(false) => {
            input.set_value(value.unwrap_or_default());
        }
        ("checked", Some(input), _) => input.set_checked(value.is_some()),
        ("selected", _, Some(option)) => option.set_selected(value.is_some()),
        _ => {}
    }
}
