use leptos::prelude::*;

use crate::ui::browser::dom;

#[island]
pub fn Copyable(text: String) -> impl IntoView {
    let label = RwSignal::new("Copy");
    let shown = NodeRef::<leptos::html::Code>::new();
    let copy = move |_| {
        if let Some(shown) = shown.get() {
            dom::spawn(async move { label.set(if copy(&shown).await { "Copied" } else { "Selected" }) });
        }
    };
    view! {
        <div class="copyable">
            <code node_ref=shown>{text}</code>
            <button type="button" class="button with-script" aria-live="polite" on:click=copy>{label}</button>
        </div>
    }
}

/// A page served without TLS has no clipboard. There the text is selected, ready for the keyboard.
async fn copy(element: &web_sys::HtmlElement) -> bool {
    if let Ok(Some(selection)) = window().get_selection() {
        let _ = selection.select_all_children(element);
    }
    let clipboard = window().navigator().clipboard();
    !clipboard.is_undefined()
        && wasm_bindgen_futures::JsFuture::from(clipboard.write_text(&element.text_content().unwrap_or_default()))
            .await
            .is_ok()
}
