//! The parts into which a page is divided.

use leptos::prelude::*;

use super::{Content, Name};

/// Its children are the page's actions.
#[component]
pub fn PageHeader(
    #[prop(into)] title: String,
    #[prop(into)] summary: Content,
    #[prop(optional)] children: Option<Children>,
) -> impl IntoView {
    view! {
        <header class="page-header">
            <div><h1><Name text=title /></h1><p>{summary.0}</p></div>
            <div class="actions">{children.map(|children| children())}</div>
        </header>
    }
}

/// A titled box.
#[component]
pub fn Panel(title: &'static str, children: Children) -> impl IntoView {
    view! { <section class="panel"><h2>{title}</h2>{children()}</section> }
}

/// A line of a panel: what it is about, and as its children what one can do.
#[component]
pub fn Setting(
    #[prop(into)] title: String,
    #[prop(into)] description: Content,
    #[prop(optional)] children: Option<Children>,
) -> impl IntoView {
    view! {
        <div class="setting">
            <div><h3>{title}</h3><p>{description.0}</p></div>
            <div class="actions">{children.map(|children| children())}</div>
        </div>
    }
}

#[component]
pub fn Facts(children: Children) -> impl IntoView {
    view! { <dl class="facts">{children()}</dl> }
}

#[component]
pub fn Fact(label: &'static str, children: Children) -> impl IntoView {
    view! { <div><dt>{label}</dt><dd>{children()}</dd></div> }
}
