use leptos::prelude::*;

use super::{Field, Takes, initials};
use crate::model::tenant::slug;

#[component]
pub fn Emblem(#[prop(into)] name: String) -> impl IntoView {
    view! { <span class="emblem" aria-hidden="true">{initials(&name, 1)}</span> }
}

/// The name and id of a new organization. The hint says which id it gets, as they are typed.
#[component]
pub fn OrganizationFields(name_field: &'static str, id_field: &'static str) -> impl IntoView {
    let (name, id) = (RwSignal::new(String::new()), RwSignal::new(String::new()));
    let suggestion = Signal::derive(move || slug(&name.read()));
    let hint = move || match Some(id.get()).filter(|id| !id.is_empty()).unwrap_or_else(|| suggestion.get()).as_str() {
        "" => {
            "Used in URLs and API requests. It cannot be changed later. Leave it empty to generate one from the name."
                .to_owned()
        }
        id => format!("Its pages will be at /t/{id}. The ID cannot be changed later."),
    };
    view! {
        <Field name=name_field label="Organization name" takes=Takes::Name("organization") typed=name />
        <Field
            name=id_field
            label="Organization ID"
            takes=Takes::TenantId
            optional=true
            placeholder=suggestion hint
            typed=id
        />
    }
}
