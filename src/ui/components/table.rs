//! Tables whose search, filters, order and page are in the URL. On a narrow screen their rows become cards.

use askama::Template;
use leptos::prelude::*;

use super::{
    display::{empty, isolated},
    field::options,
    form::hidden,
    icon::{Icon, icon},
};
use crate::{
    model::{paging::DEFAULT_PER_PAGE, text::counted},
    service::bulk::{BatchResult, Skipped},
    ui::{
        islands::SelectAll,
        plumbing::{action::Outcome, visit::Visit},
    },
};

pub fn table(caption: &'static str, columns: Vec<AnyView>, rows: Vec<AnyView>) -> AnyView {
    view! {
        <div class="list">
            <table>
                <caption class="sr-only">{caption}</caption>
                <thead><tr>{columns}</tr></thead>
                <tbody>{rows}</tbody>
            </table>
        </div>
    }
    .into_any()
}

pub fn column(label: &'static str) -> AnyView {
    view! { <th scope="col">{label}</th> }.into_any()
}

pub fn columns<const N: usize>(labels: [&'static str; N]) -> Vec<AnyView> {
    labels.map(|label| if label.is_empty() { action_column() } else { column(label) }).into()
}

pub fn action_column() -> AnyView {
    view! { <th scope="col"><span class="sr-only">"Actions"</span></th> }.into_any()
}

/// `usual` is the order of a URL that names none.
pub fn sorting_column(visit: &Visit, label: &'static str, key: &str, usual: &str) -> AnyView {
    let current = visit.place.parameter("sort").unwrap_or(usual);
    let (order, next) = match current.strip_suffix(key) {
        Some("") => (Some("ascending"), format!("-{key}")),
        Some("-") => (Some("descending"), key.to_owned()),
        _ => (None, key.to_owned()),
    };
    let url = visit.place.changed(&[("sort", &next), ("page", "")]);
    view! { <th scope="col" class="sorts" aria-sort=order><a href=url>{label}</a></th> }.into_any()
}

pub fn selection_column() -> AnyView {
    view! { <th scope="col" class="pick"><span class="sr-only">"Select"</span><SelectAll /></th> }.into_any()
}

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<td class="pick"><input type="checkbox" form="selection" name="ids" value="{{ id }}" aria-label="Select {{ self::isolated(subject) }}"></td>"#
)]
pub struct SelectionCell<'a> {
    pub id: i64,
    pub subject: &'a str,
}

/// Appears once a row is selected. Each button opens a dialog about the selected rows.
pub fn selection_bar(visit: &Visit, actions: impl IntoIterator<Item = (&'static str, &'static str)>) -> AnyView {
    let buttons = actions
        .into_iter()
        .map(|(dialog, label)| view! { <button class="button" name="dialog" value=dialog>{label}</button> });
    view! {
        <form id="selection" class="selection-bar" action=visit.place.path.clone() aria-label="Selected rows">
            {visit.place.page_parameters().map(|(name, value)| hidden(name, value)).collect_view()}
            <span class="selection-count">" selected"</span>
            {buttons.collect_view()}
        </form>
    }
    .into_any()
}

/// What an action on the selected rows did, and who was skipped and why.
pub fn batch_outcome(verb: &str, noun: &str, BatchResult { done, skipped }: BatchResult) -> Outcome {
    let rest = if skipped.is_empty() { String::new() } else { format!(" Skipped {}:", skipped.len()) };
    let line = |skipped: Skipped| match skipped.name {
        Some(name) => format!("{}: {}", isolated(&name), skipped.message),
        None => skipped.message,
    };
    Outcome {
        details: skipped.into_iter().map(line).collect(),
        ..Outcome::saying(format!("{verb} {}.{rest}", counted(done.len(), noun)))
    }
}

/// Submits itself as it changes, once the browser's half runs.
pub fn filters(visit: &Visit, kept: &[&str], controls: impl IntoView) -> AnyView {
    let kept = kept.iter().filter_map(|name| Some(hidden(name, visit.place.parameter(name)?)));
    view! {
        <form class="filters" role="search" action=visit.place.path.clone() data-live>
            {controls.into_any()}
            <button class="button without-script">"Apply"</button>
            {kept.collect_view()}
        </form>
    }
    .into_any()
}

pub fn search(visit: &Visit, label: &'static str) -> AnyView {
    let value = visit.place.parameter("q").map(str::to_owned);
    view! {
        <div class="search">
            {icon(Icon::Search)}
            <input type="search" name="q" value=value placeholder=label aria-label=label maxlength="254" autocomplete="off" />
        </div>
    }
    .into_any()
}

/// `any` is the choice that filters nothing.
pub fn filter(
    visit: &Visit,
    name: &'static str,
    label: &'static str,
    any: &str,
    choices: Vec<(String, String)>,
) -> AnyView {
    let choices = [(String::new(), any.to_owned())].into_iter().chain(choices);
    view! { <select name=name aria-label=label>{options(choices, Some(visit.place.parameter(name).unwrap_or_default()))}</select> }.into_any()
}

pub fn choices(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs.iter().map(|(value, label)| ((*value).to_owned(), (*label).to_owned())).collect()
}

pub fn nothing_matches(visit: &Visit) -> AnyView {
    let clear = view! { <a class="button" href=visit.place.path.clone()>"Clear filters"</a> };
    empty(Icon::Search, "Nothing matches", "Try other words or fewer filters.", clear)
}

/// Which rows of a list a page shows.
#[derive(Clone, Copy, serde::Deserialize)]
pub struct Paging {
    page: Option<u32>,
    per_page: Option<u32>,
}

impl Paging {
    pub fn number(self) -> u32 {
        self.page.unwrap_or(1).max(1)
    }

    fn size(self) -> usize {
        self.per_page.unwrap_or(DEFAULT_PER_PAGE).max(1) as usize
    }

    fn skipped(self) -> usize {
        (self.number() as usize - 1).saturating_mul(self.size())
    }

    pub fn of<T>(self, all: &[T]) -> impl Iterator<Item = &T> {
        all.iter().skip(self.skipped()).take(self.size())
    }

    /// The last page, if this one lies beyond it, as it does after its last row was removed.
    pub fn overshot(self, visit: &Visit, total: impl TryInto<usize>) -> Option<String> {
        let last = total.try_into().unwrap_or_default().div_ceil(self.size()).max(1);
        (self.number() as usize > last).then(|| visit.place.changed(&[("page", &last.to_string())]))
    }

    pub fn links(self, visit: &Visit, total: impl TryInto<usize>) -> Option<AnyView> {
        let total = total.try_into().unwrap_or_default();
        let end = total.min(self.skipped().saturating_add(self.size()));
        let to = |page: u32| visit.place.changed(&[("page", &page.to_string())]);
        let (previous, next) =
            ((self.number() > 1).then(|| to(self.number() - 1)), (end < total).then(|| to(self.number() + 1)));
        (total > self.size()).then(|| {
            pager(format!("{}–{end} of {total}", self.skipped() + 1), [("Previous", previous), ("Next", next)])
        })
    }
}

pub fn pager(position: String, ways: [(&'static str, Option<String>); 2]) -> AnyView {
    let ways = ways.map(|(label, url)| match url {
        Some(url) => view! { <a class="button" href=url>{label}</a> }.into_any(),
        None => view! { <button class="button" disabled>{label}</button> }.into_any(),
    });
    view! { <nav class="pager" aria-label="Pages"><span>{position}</span>{ways}</nav> }.into_any()
}
