//! What surrounds a page.

pub mod problem;
pub mod shell;

use askama::filters::{Html, escape};
use leptos::prelude::*;

use super::{
    components::display::{logo, unique_key},
    islands::Toast,
    plumbing::{
        assets::{self, SITE},
        serve::Page,
        visit::Visit,
    },
};

pub fn document(visit: &Visit, title: &str, body: AnyView, has_failed: bool) -> String {
    let toast = |message: &str, details: &[String], is_problem| {
        // The key makes a second toast with the same words appear anew.
        view! {
            <div data-key=unique_key()>
                <Toast message=message.to_owned() details=details.to_vec() is_problem close_url=visit.place.whole() />
            </div>
        }
    };
    let toast = match (visit.unshown_problem().filter(|_| !has_failed), &visit.flash.message) {
        (Some(problem), _) => Some(toast(problem, &[], true)),
        (None, message) => message.as_ref().map(|message| toast(message, &visit.flash.details, false)),
    };
    // Leptos follows a child with the marker `<!>`, which a title would show as text.
    let Ok(title) = escape(title, Html);
    let html = view! {
        <html lang="en" data-build=SITE.build.as_str()>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <meta name="color-scheme" content="light dark" />
                <title inner_html=format!("{title} · Muster")></title>
                <link rel="icon" href=assets::url("favicon.svg") />
                <link rel="stylesheet" href=assets::url("muster.css") />
                {assets::is_hydrated().then(|| view! { <script type="module" src=assets::url("start.js")></script> })}
            </head>
            <body data-refused=visit.flash.refusal.is_some()>
                <div id="page">{body}</div>
                <div id="toasts" role="status">{toast}</div>
            </body>
        </html>
    };
    (leptos::tachys::html::doctype("html"), html).to_html()
}

/// A page that is one card, for those who are not inside yet.
pub fn card(title: impl Into<String>, body: impl IntoView) -> Page {
    let title = title.into();
    let page = view! {
        <main id="main" class="entrance" tabindex="-1" data-key=title.clone()>
            <a href="/" class="brand">{logo()}"Muster"</a>
            <div class="entrance-card">
                <h1>{title.clone()}</h1>
                {body.into_any()}
            </div>
        </main>
    };
    Page::new(title, page)
}
