use leptos::prelude::*;

/// An organization's id, from its name. Letters that have no plain Latin form are left out.
pub fn slug(name: &str) -> String {
    const ACCENTED: [(&str, &str); 10] = [
        ("àáâãäåāą", "a"),
        ("çćč", "c"),
        ("èéêëēęě", "e"),
        ("ìíîïī", "i"),
        ("ñńň", "n"),
        ("òóôõöøő", "o"),
        ("śšş", "s"),
        ("ùúûüůű", "u"),
        ("źżž", "z"),
        ("ß", "ss"),
    ];
    let mut plain = String::new();
    for letter in name.to_lowercase().chars().filter(|letter| !matches!(letter, '\'' | '’')) {
        match ACCENTED.iter().find(|(accented, _)| accented.contains(letter)) {
            Some((_, replacement)) => plain.push_str(replacement),
            None => plain.push(letter),
        }
    }
    let words: Vec<_> =
        plain.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join("-").chars().take(63).collect::<String>().trim_end_matches('-').to_owned()
}

/// Says which id an organization gets, as its name and id are typed.
#[island]
pub fn SuggestedId(name_field: String, id_field: String) -> impl IntoView {
    let id = RwSignal::new(String::new());
    #[cfg(feature = "hydrate")]
    {
        use wasm_bindgen::JsCast;
        let field = |id: &str| document().get_element_by_id(id)?.dyn_into::<web_sys::HtmlInputElement>().ok();
        let follow = move || {
            if let (Some(name), Some(typed)) = (field(&name_field), field(&id_field)) {
                typed.set_placeholder(&slug(&name.value()));
                id.set(Some(typed.value()).filter(|id| !id.is_empty()).unwrap_or_else(|| typed.placeholder()));
            }
        };
        request_animation_frame(follow.clone());
        window_event_listener(leptos::ev::input, move |_| follow());
    }
    #[cfg(not(feature = "hydrate"))]
    let _ = (name_field, id_field);
    move || match id.get().as_str() {
        "" => "It stands in links and API calls, and cannot change. Left empty, it comes from the name.".to_owned(),
        id => format!("Its pages will be at /t/{id}. The id cannot change."),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::slug;
    use crate::model::TenantId;

    #[test]
    fn a_name_gives_a_readable_id() {
        assert_eq!(slug("  Zoë’s Café & Bäckerei, Inc. "), "zoes-cafe-backerei-inc");
        assert_eq!(slug("متجر"), "");
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn a_suggested_id_is_valid_or_empty(name in "[ -~à-ž]{0,120}") {
            let id = slug(&name);
            prop_assert!(id.is_empty() || TenantId::parse(&id).is_ok());
        }
    }
}
