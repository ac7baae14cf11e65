//! Which rows of a list a page shows.

use leptos::prelude::*;

use super::QueryLink;
use crate::{
    model::paging::DEFAULT_PER_PAGE,
    ui::state::{PageState, Place},
};

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
pub struct Paging {
    page: Option<u32>,
    per_page: Option<u32>,
}

impl Paging {
    fn of_place(place: &Place) -> Self {
        let number = |name| place.parameter(name)?.parse().ok();
        Self { page: number("page"), per_page: number("per_page") }
    }

    pub fn number(self) -> u32 {
        self.page.unwrap_or(1).max(1)
    }

    fn size(self) -> usize {
        self.per_page.unwrap_or(DEFAULT_PER_PAGE).max(1) as usize
    }

    fn skipped(self) -> usize {
        (self.number() as usize - 1).saturating_mul(self.size())
    }

    /// `page` and `per_page`, such that a list is never uncut.
    #[cfg(feature = "ssr")]
    pub fn parameters(self) -> (Option<u32>, Option<u32>) {
        (Some(self.number()), self.per_page)
    }

    #[cfg(feature = "ssr")]
    pub fn window(self) -> crate::model::Result<crate::model::paging::Window> {
        let limit = crate::model::paging::page_size(self.per_page)?;
        Ok(crate::model::paging::Window { offset: i64::from(self.number() - 1) * limit, limit })
    }

    pub fn of<T>(self, all: &[T]) -> impl Iterator<Item = &T> {
        all.iter().skip(self.skipped()).take(self.size())
    }
}

impl Place {
    /// The last page, if this one lies beyond it, as it does after its last row was removed.
    pub fn overshot(&self, total: usize) -> Option<String> {
        let paging = Paging::of_place(self);
        let last = total.div_ceil(paging.size()).max(1);
        (paging.number() as usize > last).then(|| self.changed(&[("page", &last.to_string())]))
    }
}

#[component]
pub fn Pager(#[prop(into)] total: Signal<usize>) -> impl IntoView {
    let page = PageState::current();
    let (paging, total) = (Memo::new(move |_| page.place.with(Paging::of_place)), Memo::new(move |_| total.get()));
    Effect::new(move || {
        let total = total.get();
        page.place.with_untracked(|place| place.overshot(total)).inspect(|last_page| page.amend(last_page));
    });
    let end = move || total.get().min(paging.get().skipped().saturating_add(paging.get().size()));
    let to = move |step: i32| {
        Signal::derive(move || vec![("page", paging.get().number().saturating_add_signed(step).to_string())])
    };
    view! {
        <Show when=move || { total.get() > paging.get().size() }>
            <nav class="pager" aria-label="Pages">
                <span>{move || format!("{}–{} of {}", paging.get().skipped() + 1, end(), total.get())}</span>
                <PagerStep
                    label="Previous"
                    changes=to(-1)
                    is_possible=Signal::derive(move || paging.get().number() > 1)
                />
                <PagerStep label="Next" changes=to(1) is_possible=Signal::derive(move || end() < total.get()) />
            </nav>
        </Show>
    }
}

/// For a list that is paged by cursor. `labels` are those of the steps to its start and to its next page.
#[component]
pub fn CursorPager(next: Option<String>, labels: [&'static str; 2]) -> impl IntoView {
    let has_previous = PageState::current().place.read_untracked().has_any(&["cursor"]);
    (has_previous || next.is_some()).then(|| {
        view! {
            <nav class="pager" aria-label="Pages">
                <PagerStep label=labels[0] changes=vec![("cursor", String::new())] is_possible=has_previous />
                <PagerStep
                    label=labels[1]
                    is_possible=next.is_some()
                    changes=vec![("cursor", next.unwrap_or_default())]
                />
            </nav>
        }
    })
}

#[component]
fn PagerStep(
    label: &'static str,
    #[prop(into)] changes: Signal<Vec<(&'static str, String)>>,
    #[prop(into)] is_possible: Signal<bool>,
) -> impl IntoView {
    view! {
        <Show
            when=move || is_possible.get()
            fallback=move || view! { <button class="button" disabled>{label}</button> }
        >
            <QueryLink changes class="button">{label}</QueryLink>
        </Show>
    }
}
