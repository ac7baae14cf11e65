//! URLs within this origin.

/// `target`, if a browser sent there stays on this origin. Browsers read `\` as `/` and drop tabs and line breaks.
pub fn local_path(target: &str) -> Option<&str> {
    let is_plain = target.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    (is_plain && target.starts_with('/') && !target.starts_with("//")).then_some(target)
}

/// `path?name=value`, with the value escaped.
pub fn with_query(path: &str, name: &str, value: &str) -> String {
    // The spare room is for the row's id, which each link of a table adds.
    let mut url = String::with_capacity(path.len() + name.len() + value.len() + 16);
    url.extend([path, if path.contains('?') { "&" } else { "?" }, name, "="]);
    url.extend(form_urlencoded::byte_serialize(value.as_bytes()));
    url
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use url::Url;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn a_local_path_never_leaves_the_origin(target in "/[/\\\\\t.@:a?#]{0,8}") {
            if let Some(path) = local_path(&target) {
                let base = Url::parse("https://muster.example/sign-in").unwrap();
                prop_assert_eq!(base.join(path).unwrap().origin(), base.origin());
            }
        }
    }
}
