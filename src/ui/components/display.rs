//! Small pieces that only show something.

use askama::Template;
use leptos::{prelude::*, tachys::html::InertElement};

use super::icon::{Icon, icon};
pub use crate::model::text::isolated;
use crate::{
    model::{Email, Timestamp, member::MemberStatus},
    ui::plumbing::assets,
};

#[derive(Clone, Copy)]
pub enum Tone {
    Neutral,
    Good,
    Caution,
    Danger,
}

impl Tone {
    fn name(self) -> &'static str {
        match self {
            Self::Neutral => "neutral",
            Self::Good => "good",
            Self::Caution => "caution",
            Self::Danger => "danger",
        }
    }
}

/// What repeats in every row of the team table is a template, which renders several times faster than a view.
pub fn inert(template: &impl Template) -> AnyView {
    InertElement::new(template.render().unwrap_or_else(|_| unreachable!("writing to a string does not fail")))
        .into_any()
}

pub fn logo() -> AnyView {
    view! { <img src=assets::url("favicon.svg") alt="" width="24" height="24" /> }.into_any()
}

/// Isolated, so that a right-to-left name does not reorder the sentence around it.
pub fn name(text: &str) -> impl IntoView + use<> {
    view! { <bdi>{text.to_owned()}</bdi> }
}

pub fn initials(name: &str, most: usize) -> String {
    let mut letters = name.split_whitespace().filter_map(|word| word.chars().find(|c| c.is_alphanumeric()));
    letters
        .next()
        .or(Some('?'))
        .into_iter()
        .chain(letters.next_back())
        .take(most)
        .flat_map(char::to_uppercase)
        .collect()
}

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<span class="avatar" data-hue="{{ hue }}" aria-hidden="true">{{ initials }}</span>"#
)]
struct Avatar {
    hue: i64,
    initials: String,
}

impl Avatar {
    fn new(name: &str, seed: i64) -> Self {
        Self { hue: seed.rem_euclid(6), initials: initials(name, 2) }
    }
}

pub fn avatar(name: &str, seed: i64) -> AnyView {
    inert(&Avatar::new(name, seed))
}

/// An avatar, a name and an address. With a URL, the name is a link.
#[derive(Template)]
#[template(
    ext = "html",
    whitespace = "suppress",
    source = r#"<div class="person">
        {{ avatar|safe }}
        <div><a dir="auto" {% if let Some(url) = url +%} href="{{ url }}"{% endif %}>{{ name }}</a><small>
            {% if email.as_str().contains("xn--") %}{{ email.to_unicode() }}{% else %}{{ email }}{% endif %}
        </small></div></div>"#
)]
pub struct Person<'a> {
    avatar: Avatar,
    name: &'a str,
    email: &'a Email,
    url: Option<String>,
}

impl<'a> Person<'a> {
    pub fn new(id: i64, name: &'a str, email: &'a Email, url: Option<String>) -> Self {
        Self { avatar: Avatar::new(name, id), name, email, url }
    }
}

pub fn person(id: i64, name: &str, email: &Email) -> AnyView {
    inert(&Person::new(id, name, email, None))
}

#[derive(Template)]
#[template(ext = "html", source = r#"<span class="badge" data-tone="{{ tone.name() }}">{{ text }}</span>"#)]
pub struct Badge<'a> {
    tone: Tone,
    text: &'a str,
}

impl Badge<'_> {
    pub fn of_status(status: MemberStatus) -> Self {
        match status {
            MemberStatus::Active => Self { tone: Tone::Good, text: "Active" },
            MemberStatus::Suspended => Self { tone: Tone::Danger, text: "Suspended" },
        }
    }
}

pub fn badge(tone: Tone, text: impl AsRef<str>) -> AnyView {
    inert(&Badge { tone, text: text.as_ref() })
}

pub fn status_badge(status: MemberStatus) -> AnyView {
    inert(&Badge::of_status(status))
}

pub fn two_factor_badge(is_on: bool) -> AnyView {
    if is_on { badge(Tone::Good, "On") } else { badge(Tone::Neutral, "Off") }
}

/// Relative, with the exact time on hover.
#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<time datetime="{{ moment }}" title="{{ moment.in_words() }}">{{ moment.relative_to(now.clone()) }}</time>"#
)]
pub struct Time {
    pub moment: Timestamp,
    pub now: Timestamp,
}

pub fn time(moment: Timestamp, now: Timestamp) -> AnyView {
    inert(&Time { moment, now })
}

pub fn time_or(moment: Option<Timestamp>, now: Timestamp, otherwise: &'static str) -> AnyView {
    moment.map_or_else(|| otherwise.into_any(), |moment| time(moment, now))
}

pub fn notice(tone: Tone, body: impl IntoView) -> AnyView {
    let symbol = match tone {
        Tone::Neutral => Icon::Info,
        Tone::Good => Icon::Check,
        Tone::Caution | Tone::Danger => Icon::Warning,
    };
    let role = matches!(tone, Tone::Danger).then_some("alert");
    view! { <div class="notice" data-tone=tone.name() role=role>{icon(symbol)}<div>{body.into_any()}</div></div> }
        .into_any()
}

/// What a list shows when it has nothing.
pub fn empty(symbol: Icon, title: &str, advice: &str, way_on: impl IntoView) -> AnyView {
    let advice = (!advice.is_empty()).then(|| view! { <p>{advice.to_owned()}</p> });
    view! { <div class="empty">{icon(symbol)}<h2>{title.to_owned()}</h2>{advice}{way_on.into_any()}</div> }.into_any()
}

pub fn page_header(title: &str, summary: impl IntoView, actions: impl IntoView) -> AnyView {
    view! {
        <header class="page-header">
            <div>
                <h1>{name(title)}</h1>
                <p>{summary.into_any()}</p>
            </div>
            <div class="actions">{actions.into_any()}</div>
        </header>
    }
    .into_any()
}

pub fn back_link(url: String, label: &'static str) -> AnyView {
    view! { <a class="back-link" href=url>{label}</a> }.into_any()
}

pub fn button_link(url: String, symbol: Icon, label: &'static str) -> AnyView {
    let is_file = matches!(symbol, Icon::Download);
    view! { <a class="button" href=url download=is_file>{icon(symbol)}{label}</a> }.into_any()
}

/// A page's main action. One that is denied says why.
pub fn main_action(url: String, label: &'static str, denial: Option<String>) -> AnyView {
    match denial {
        None => view! { <a class="button primary" href=url>{icon(Icon::Plus)}{label}</a> }.into_any(),
        Some(reason) => view! {
            <button class="button" type="button" popovertarget="why-not" data-denied>{icon(Icon::Plus)}{label}</button>
            <p id="why-not" class="menu reason" popover="auto">{reason}</p>
        }
        .into_any(),
    }
}

/// A titled box.
pub fn panel(title: &'static str, body: impl IntoView) -> AnyView {
    view! { <section class="panel"><h2>{title}</h2>{body.into_any()}</section> }.into_any()
}

/// A line of a panel: what it is about, and what one can do.
pub fn setting(title: &str, description: impl IntoView, control: impl IntoView) -> AnyView {
    view! {
        <div class="setting">
            <div><h3>{title.to_owned()}</h3><p>{description.into_any()}</p></div>
            <div class="actions">{control.into_any()}</div>
        </div>
    }
    .into_any()
}

pub fn facts(facts: impl IntoIterator<Item = (&'static str, AnyView)>) -> AnyView {
    let facts = facts.into_iter().map(|(label, value)| view! { <div><dt>{label}</dt><dd>{value}</dd></div> });
    view! { <dl class="facts">{facts.collect_view()}</dl> }.into_any()
}

/// For a `data-key` that makes the browser's half replace an element and not compare it.
pub fn unique_key() -> String {
    crate::service::keys::random_text::<4>()
}
