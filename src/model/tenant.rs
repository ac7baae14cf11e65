use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const MAX_ID: usize = 63;

/// A tenant's slug.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(examples("my-store"))]
pub struct TenantId(String);

impl TenantId {
    pub fn parse(input: &str) -> Result<Self, String> {
        let id = input.trim();
        let is_slug = id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
            && !id.starts_with('-')
            && !id.ends_with('-');
        if is_slug && (1..=MAX_ID).contains(&id.len()) {
            Ok(Self(id.to_owned()))
        } else {
            Err(format!(
                "An organization's id has up to {MAX_ID} lower-case letters, digits and inner hyphens, like my-store."
            ))
        }
    }

    /// For an id that was parsed before it was stored.
    pub fn from_stored(id: String) -> Self {
        Self(id)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for TenantId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct TenantRef {
    pub id: TenantId,
    #[schema(examples("My Store"))]
    pub name: String,
}

/// A seat is an active member, or an invitation that is open and has not expired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seats {
    /// More than the limit, if that was lowered.
    pub used: i64,
    pub limit: i64,
}

impl Seats {
    pub fn free(self) -> i64 {
        (self.limit - self.used).max(0)
    }
}

impl fmt::Display for Seats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} of {}", self.used, super::text::counted(self.limit, "seat"))
    }
}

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
    words.join("-").chars().take(MAX_ID).collect::<String>().trim_end_matches('-').to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
