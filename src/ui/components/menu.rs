//! A row's actions, in a native popover.

use std::fmt::Display;

use askama::Template;
use leptos::prelude::*;

use super::{display::inert, icon::Icon};
use crate::model::text::isolated;

#[derive(Template)]
#[template(
    ext = "html",
    whitespace = "suppress",
    source = r#"<button class="icon-button" type="button" popovertarget="menu-{{ row }}" aria-label="Actions for {{+ self::isolated(subject) }}">
        {{ Icon::Dots.markup()|safe }}
    </button><div id="menu-{{ row }}" class="menu" popover="auto">
        {% for item in items %}{{ item|safe }}{% endfor %}
    </div>"#
)]
pub struct Menu<'a, I: Display, const N: usize> {
    pub row: i64,
    pub subject: &'a str,
    /// Each writes HTML.
    pub items: [I; N],
}

/// Leads to a URL, or says why it is denied.
#[derive(Template)]
#[template(
    ext = "html",
    whitespace = "suppress",
    source = r#"{% match target %}
        {% when Ok(url) %}<a href="{{ url }}">{{ label }}</a>
        {% when Err(reason) %}<p><span>{{ label }}</span><small>{{ reason }}</small></p>
    {% endmatch %}"#
)]
pub struct Item {
    label: &'static str,
    target: Result<String, String>,
}

impl Item {
    pub fn new(label: &'static str, url: String, denial: Option<String>) -> Self {
        Self { label, target: denial.map_or(Ok(url), Err) }
    }
}

pub fn menu(row: i64, subject: &str, items: Vec<AnyView>) -> AnyView {
    inert(&Menu { row, subject, items: [items.to_html()] })
}

pub fn item(label: &'static str, url: String, denial: Option<String>) -> AnyView {
    inert(&Item::new(label, url, denial))
}

pub fn denied(label: &'static str, reason: String) -> AnyView {
    inert(&Item { label, target: Err(reason) })
}
