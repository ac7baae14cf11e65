use leptos::prelude::*;

/// A plain result fades by itself. One with details, and a problem, stay until they are dismissed.
#[island]
pub fn Toast(message: String, details: Vec<String>, is_problem: bool, close_url: String) -> impl IntoView {
    let is_dismissed = RwSignal::new(false);
    let fades = !is_problem && details.is_empty();
    let details = (!details.is_empty())
        .then(|| view! { <ul tabindex="0">{details.into_iter().map(|detail| view! { <li>{detail}</li> }).collect_view()}</ul> });
    let dismiss = move |event: leptos::ev::MouseEvent| {
        event.prevent_default();
        is_dismissed.set(true);
    };
    view! {
        <div class="toast" data-problem=is_problem data-fades=fades hidden=is_dismissed>
            <div><p>{message}</p>{details}</div>
            <a href=close_url class="icon-button" aria-label="Dismiss" on:click=dismiss>"×"</a>
        </div>
    }
}
