//! A dialog is open while the URL names it, so it also works without the browser's half.

use leptos::prelude::*;

use super::{
    display::{Tone, notice},
    icon::{Icon, icon},
};
use crate::ui::{islands::Copyable, plumbing::visit::Visit};

pub fn dialog(visit: &Visit, title: &str, body: impl IntoView, footer: impl IntoView) -> AnyView {
    around(
        visit,
        title,
        view! { <div class="dialog-body">{body.into_any()}</div><footer>{footer.into_any()}</footer> }.into_any(),
    )
}

pub(super) fn around(visit: &Visit, title: &str, content: AnyView) -> AnyView {
    view! {
        <dialog id=format!("dialog-{}", visit.place.dialog()) open aria-labelledby="dialog-title">
            <h2 id="dialog-title">{title.to_owned()}</h2>
            {content}
            <a class="icon-button dialog-close" href=visit.place.here.clone() aria-label="Close" data-dismiss>
                {icon(Icon::Close)}
            </a>
        </dialog>
    }
    .into_any()
}

pub fn dismiss(visit: &Visit, label: &'static str) -> AnyView {
    view! { <a class="button" href=visit.place.here.clone() data-dismiss>{label}</a> }.into_any()
}

/// Shows the secret that the last action carried. After a reload it is gone, and so is the dialog.
pub fn reveal(visit: &Visit, title: &str, explanation: &str, footer: impl IntoView) -> Option<AnyView> {
    let body = view! {
        <p>{explanation.to_owned()}</p>
        <Copyable text=visit.carried("secret")?.to_owned() />
        {notice(Tone::Caution, "Copy it now. Muster cannot show it again.")}
    };
    Some(dialog(visit, title, body, footer))
}
