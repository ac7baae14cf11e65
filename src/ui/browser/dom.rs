//! Short forms of the DOM's calls.

use std::{cell::Cell, time::Duration};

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

/// On the server no event arrives, so this leaves `work` out of its build.
pub fn spawn(work: impl Future<Output = ()> + 'static) {
    if cfg!(feature = "hydrate") {
        leptos::task::spawn_local(work);
    }
}

/// Runs once the effects that are due have changed the page.
pub fn after_render(work: impl FnOnce() + 'static) {
    spawn(async {
        pause(Duration::ZERO).await;
        work();
    });
}

pub async fn until_gone(selector: &str) {
    while one::<Element>(selector).is_some() {
        pause(Duration::from_millis(30)).await;
    }
}

/// Waits for a held mouse button, so that what shows next does not move the thing being clicked.
pub async fn release() {
    // What is held for longer is no click.
    let limit = uptime() + Duration::from_secs(1);
    while one::<Element>("body :active").is_some() && uptime() < limit {
        pause(Duration::from_millis(30)).await;
    }
}

pub fn after_press(work: impl FnOnce() + 'static) {
    spawn(async {
        release().await;
        work();
    });
}

pub fn focus_mistake() {
    after_render(|| {
        if !focus("dialog [aria-invalid=true]") && !focus("[aria-invalid=true]") {
            one::<Element>("form [role=alert]:not(:empty)").inspect(|alert| alert.scroll_into_view_with_bool(false));
        }
    });
}

pub fn focus_page() {
    let (x, y) = (window().scroll_x().unwrap_or_default(), window().scroll_y().unwrap_or_default());
    focus("main");
    window().scroll_to_with_x_and_y(x, y);
}

/// For a focus whose element is gone. In a table that is worked by keys, the keys go on working.
pub fn recover_focus() {
    if !focus("tbody [aria-keyshortcuts]") {
        focus_page();
    }
}

/// Call it before a change that may move or remove the focused element. Moving a row also closes its menu.
pub fn keep_focus_in_page() {
    let Some(focused) = one::<HtmlElement>("main :focus") else { return };
    let menu = one::<HtmlElement>(":popover-open")
        .and_then(|menu| one::<HtmlElement>(&format!("[popovertarget='{}']", menu.id())));
    let line = focused.closest("tr").ok().flatten();
    let neighbour = line.and_then(|line| line.next_element_sibling().or_else(|| line.previous_element_sibling()));
    after_render(move || {
        let is_lost = || one::<HtmlElement>("body :focus").is_none_or(|now| now.offset_width() == 0);
        if is_lost() {
            menu.filter(|_| one::<Element>(":popover-open").is_none()).inspect(HtmlElement::click);
            let _ = focused.focus();
        }
        let heir = neighbour.and_then(|line| within::<HtmlElement>(&line, "[aria-keyshortcuts]"));
        if let Some(heir) = heir.filter(|_| is_lost()) {
            let _ = heir.focus();
        }
        if is_lost() {
            recover_focus();
        }
    });
}

pub fn url() -> String {
    let location = window().location();
    location.pathname().unwrap_or_default() + &location.search().unwrap_or_default()
}

pub fn push_url(url: &str) {
    let _ = window().history().and_then(|history| history.push_state_with_url(&JsValue::NULL, "", Some(url)));
}

pub fn replace_url(url: &str) {
    let _ = window().history().and_then(|history| history.replace_state_with_url(&JsValue::NULL, "", Some(url)));
}

pub fn uptime() -> Duration {
    Duration::from_secs_f64(window().performance().map_or(0.0, |clock| clock.now()) / 1000.0)
}

pub async fn pause(length: Duration) {
    let milliseconds = length.as_millis().try_into().unwrap_or(i32::MAX);
    let timer = js_sys::Promise::new(&mut |resolve, _| {
        let _ = window().set_timeout_with_callback_and_timeout_and_arguments_0(&resolve, milliseconds);
    });
    let _ = wasm_bindgen_futures::JsFuture::from(timer).await;
}

thread_local! {
    static BUSY: Cell<u32> = const { Cell::new(0) };
}

/// While one lives, the page shows that it is waiting.
pub struct Busy;

impl Busy {
    pub fn begin() -> Self {
        BUSY.set(BUSY.get() + 1);
        flag(&root(), "data-pending", true);
        Self
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        BUSY.set(BUSY.get() - 1);
        flag(&root(), "data-pending", BUSY.get() > 0);
    }
}
