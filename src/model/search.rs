//! Finding and sorting people by name, alike on both databases.

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::{Email, TenantRef, text};

/// Rises when [`stored_text`] changes, so that the next start writes every row anew.
pub const VERSION: &str = "2";

/// What may or may not stand between the parts of a name.
const JOINERS: [char; 6] = [' ', '-', '\'', '·', '・', '゠'];

/// Latin letters and punctuation become ASCII. Other scripts stay themselves, or 李 would find Julia.
fn is_transliterated(c: char) -> bool {
    matches!(c, '\u{ad}' | 'À'..='\u{2ff}' | '\u{1e00}'..='\u{1eff}' | '\u{2000}'..='\u{206f}' | '\u{feff}')
}

/// Without case, accents and invisible characters.
pub fn fold(input: &str) -> String {
    let mut folded = String::with_capacity(input.len());
    for c in input.replace(['´', '`'], "'").nfkd().filter(|c| !is_combining_mark(*c)) {
        if is_transliterated(c) {
            folded.push_str(&any_ascii::any_ascii_char(c).to_ascii_lowercase().replace('`', "'"));
        } else {
            // By way of upper case, which makes one letter of σ and ς.
            folded.extend(c.to_uppercase().flat_map(char::to_lowercase));
        }
    }
    folded
}

/// What a search for a person looks in. It starts with the name, so it also sorts by name.
pub fn stored_text(name: &str, email: &Email) -> String {
    let (name, unicode) = (fold(name), email.to_unicode());
    let other_spelling = if unicode == email.as_str() { "" } else { &unicode };
    format!("{name}\n{}\n{}\n{}", fold(email.as_str()), fold(other_spelling), name.replace(JOINERS, ""))
}

/// What a search for an organization looks in.
pub fn tenant_text(tenant: &TenantRef) -> String {
    name_and_id(&tenant.name, tenant.id.as_str())
}

pub fn name_and_id(name: &str, id: &str) -> String {
    let name = fold(name);
    format!("{name}\n{}\n{}", fold(id), name.replace(JOINERS, ""))
}

/// For each word of `query`, the patterns for `LIKE … ESCAPE '\'` of which a [`stored_text`] must match one.
pub fn patterns(query: &str) -> Result<Vec<Vec<String>>, String> {
    let query = fold(&text::line(query, 254)?);
    let spellings = |word: &str| {
        let joined = Some(word.replace(JOINERS, "")).filter(|joined| joined != word && !joined.is_empty());
        std::iter::once(word).chain(joined.as_deref()).map(containing).collect()
    };
    Ok(query.split([' ', ',', '、']).filter(|word| !word.is_empty()).map(spellings).collect())
}

/// The pattern for `LIKE … ESCAPE '\'` that finds a text anywhere.
pub fn containing(text: &str) -> String {
    format!("%{}%", text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_search_has_no_wildcards() {
        assert_eq!(patterns(" ÉLO_50% ").unwrap(), [["%elo\\_50\\%%"]]);
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn case_and_unicode_form_do_not_matter(name in "[a-zA-ZÀ-ÖØ-öø-ķĹ-ňŌ-žΑ-Ρά-ώА-яđĐếẞ’ ]{1,12}") {
            for spelling in [name.to_uppercase(), name.to_lowercase(), name.nfd().collect()] {
                prop_assert_eq!(fold(&spelling), fold(&name));
            }
        }
    }
}
