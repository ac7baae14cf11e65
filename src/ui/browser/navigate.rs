//! Fetches the page that a link or form leads to, and shows it.

use std::cell::{Cell, RefCell};

use leptos::{
    prelude::{document, window},
    task::spawn_local,
};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    DomParser, Element, FormData, Headers, HtmlElement, HtmlFormElement, RequestInit, Response, SupportedType, Url,
    UrlSearchParams,
};

use super::{dialogs, dom, morph::morph};
use crate::ui::{BUILD_HEADER, UPGRADED};

const OFFLINE: &str = "Muster cannot be reached. Check your connection, then try again.";

thread_local! {
    /// Counts requests, so that only the latest one is shown.
    static LATEST: Cell<u32> = const { Cell::new(0) };
    static SHOWN: RefCell<String> = const { RefCell::new(String::new()) };
}

#[derive(Clone, Copy, PartialEq)]
enum History {
    Add,
    Replace,
    Follow,
}

struct Post {
    form: HtmlFormElement,
    button: Option<HtmlElement>,
    body: JsValue,
}

fn address() -> String {
    let location = window().location();
    location.pathname().unwrap_or_default() + &location.search().unwrap_or_default()
}

pub fn note_shown() {
    SHOWN.set(address());
}

/// Gives the present page another URL, and drops the answers under way.
pub fn rename(url: &str) {
    LATEST.set(LATEST.get() + 1);
    let _ = window().history().and_then(|history| history.replace_state_with_url(&JsValue::NULL, "", Some(url)));
    note_shown();
}

pub fn open(url: String) {
    spawn_local(visit(url, None, History::Add));
}

pub fn follow_history() {
    // A jump within the page, as by the skip link, also changes the history.
    if SHOWN.with_borrow(|shown| *shown != address()) {
        spawn_local(visit(address(), None, History::Follow));
    }
}

pub fn submit(form: HtmlFormElement, button: Option<HtmlElement>) -> Option<()> {
    let (action, data) = (form.get_attribute("action")?, FormData::new_with_form(&form).ok()?);
    if let Some((name, value)) =
        button.as_ref().and_then(|button| button.get_attribute("name").zip(button.get_attribute("value")))
    {
        data.append_with_str(&name, &value).ok()?;
    }
    let encoded = || UrlSearchParams::new_with_str_sequence_sequence(&data).ok();
    if form.has_attribute("method") {
        let body = if form.has_attribute("enctype") { data.clone().into() } else { encoded()?.into() };
        if !form.has_attribute("data-pending") {
            spawn_local(visit(action, Some(Post { form, button, body }), History::Replace));
        }
    } else {
        let query = String::from(encoded()?.to_string());
        let filled: Vec<_> = query.split('&').filter(|pair| !pair.ends_with('=')).collect();
        let url = format!("{action}?{}", filled.join("&"));
        spawn_local(visit(url.trim_end_matches('?').to_owned(), None, History::Replace));
    }
    Some(())
}

async fn visit(url: String, post: Option<Post>, history: History) {
    let number = LATEST.get() + 1;
    LATEST.set(number);
    let mark_pending = |is_pending| {
        dom::flag(&dom::root(), "data-pending", is_pending);
        if let Some(Post { form, button, .. }) = &post {
            dom::flag(form, "data-pending", is_pending);
            if let Some(button) = button {
                dom::flag(button, "data-pending", is_pending);
            }
        }
    };
    mark_pending(true);
    let answer = fetch(&url, post.as_ref()).await;
    mark_pending(false);
    if let Some(complaint) = dom::one::<Element>("#complaint") {
        complaint.remove();
    }
    let Ok((response, text)) = answer else { return complain(OFFLINE) };
    let build = response.headers().get(BUILD_HEADER).ok().flatten();
    let is_ours = build == dom::root().get_attribute("data-build");
    if !is_ours && post.is_some() && !response.redirected() {
        complain(&if build.is_some() { UPGRADED.to_owned() } else { explain(&response, &text) });
    } else if LATEST.get() != number {
        // A later request has the page now.
    } else if is_ours {
        let _ = show(&response, &text, post.map(|post| post.form), history);
    } else {
        // Another version of Muster, or the application behind it.
        let _ = window().location().assign(&response.url());
    }
}

async fn fetch(url: &str, post: Option<&Post>) -> Result<(Response, String), JsValue> {
    let (request, headers) = (RequestInit::new(), Headers::new()?);
    headers.set("accept", "text/html")?;
    headers.set(BUILD_HEADER, &dom::root().get_attribute("data-build").unwrap_or_default())?;
    request.set_headers(&headers);
    if let Some(post) = post {
        request.set_method("POST");
        request.set_body(&post.body);
    }
    let response: Response = JsFuture::from(window().fetch_with_str_and_init(url, &request)).await?.dyn_into()?;
    let text = JsFuture::from(response.text()?).await?.as_string().unwrap_or_default();
    Ok((response, text))
}

/// For an answer that is no page: an error of the API's kind, or a proxy's.
fn explain(response: &Response, text: &str) -> String {
    let message = js_sys::JSON::parse(text).and_then(|error| js_sys::Reflect::get(&error, &"message".into()));
    let otherwise = || format!("The server answered with status {}. Try again in a moment.", response.status());
    message.ok().and_then(|message| message.as_string()).unwrap_or_else(otherwise)
}

/// Leaves the page, and what was typed into it, as it is.
fn complain(message: &str) {
    let (Ok(complaint), dialog) = (document().create_element("p"), dom::one::<Element>(".dialog-body")) else { return };
    complaint.set_text_content(Some(message));
    let class = if dialog.is_some() { "notice" } else { "toast" };
    for (name, value) in
        [("id", "complaint"), ("role", "alert"), ("class", class), ("data-tone", "danger"), ("data-problem", "")]
    {
        let _ = complaint.set_attribute(name, value);
    }
    if let Some(parent) = dialog.or_else(|| dom::one("#toasts")) {
        let _ = parent.prepend_with_node_1(&complaint);
        complaint.scroll_into_view_with_bool(false);
    }
}

fn show(response: &Response, html: &str, posted: Option<HtmlFormElement>, history: History) -> Result<(), JsValue> {
    let page = DomParser::new()?.parse_from_string(html, SupportedType::TextHtml)?;
    let (Some(old), Some(new)) = (document().body(), page.body()) else { return Ok(()) };
    let url = Url::new_with_base(&response.headers().get("content-location")?.unwrap_or_default(), &response.url())?;
    let (had_dialog, main) = (dialogs::current().is_some(), dom::one::<Element>("main"));
    let is_refused = new.has_attribute("data-refused");

    // A dialog is no stop in the history, and leaves the page where it was scrolled to.
    let is_elsewhere = window().location().pathname()? != url.pathname();
    let is_new_stop = is_elsewhere || history == History::Add && dom::within::<Element>(&new, "dialog").is_none();
    match history {
        History::Follow => {}
        _ if is_new_stop && address() != url.pathname() + &url.search() => {
            if had_dialog {
                dialogs::dismiss();
            }
            window().history()?.push_state_with_url(&JsValue::NULL, "", Some(&url.href()))?;
            window().scroll_to_with_x_and_y(0.0, 0.0);
        }
        _ => rename(&url.href()),
    }
    note_shown();
    document().set_title(&page.title());
    morph(&old, &new);
    if let Some(form) = posted.filter(|_| !is_refused) {
        // A reset would put UTC back into a field that shows local time.
        let forms = [Some(form), dom::one("#selection")].into_iter().flatten();
        forms.filter(|form| dom::within::<Element>(form, ".moment").is_none()).for_each(|form| form.reset());
    }
    super::hydrate_new_islands();
    dialogs::settle();

    if is_refused && dom::focus("[aria-invalid=true]") || dialogs::current().is_some() {
    } else if main != dom::one("main") {
        focus_page();
    } else if had_dialog || dom::one::<Element>("body :focus").is_none() {
        dialogs::return_focus();
    }
    Ok(())
}

pub fn focus_page() {
    let (x, y) = (window().scroll_x().unwrap_or_default(), window().scroll_y().unwrap_or_default());
    if !dom::focus("[autofocus]") {
        dom::focus("main");
        window().scroll_to_with_x_and_y(x, y);
    }
}
