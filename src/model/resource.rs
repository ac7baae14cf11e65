//! The product's own things, such as stores, on which a role can be held.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Catalogue, Error, error::ForField, text};

pub const MAX_ID: usize = 128;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResourceType {
    pub name: String,
    pub title: String,
    pub plural: String,
}

/// A type, a colon, and the product's id.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(examples("store:berlin"))]
pub struct ResourceKey(String);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resource {
    /// Another resource that gets the same key later has another row.
    pub row: i64,
    pub key: ResourceKey,
    pub name: String,
}

impl ResourceKey {
    pub fn new(kind: &ResourceType, id: &str) -> Result<Self, String> {
        // A browser would take the dots for a step in the path.
        if matches!(id, "." | "..") {
            return Err("A resource's id cannot be one dot or two, as it goes into URLs.".into());
        }
        if id.is_empty() || !text::line(id, MAX_ID).is_ok_and(|line| line == id) {
            return Err(format!("A resource's id has 1 to {MAX_ID} characters on one line, and no space at its ends."));
        }
        Ok(Self(format!("{}:{id}", kind.name)))
    }

    pub fn parse(catalogue: &Catalogue, input: &str) -> Result<Self, String> {
        let (kind, id) = input.split_once(':').ok_or("Write a resource as its type and its id, like store:berlin.")?;
        Self::new(catalogue.resource_type(kind)?, id)
    }

    /// The one that a request names in `field`, if it names any.
    pub fn requested(catalogue: &Catalogue, input: Option<&str>, field: &str) -> Result<Option<Self>, Error> {
        input.map(|input| Self::parse(catalogue, input)).transpose().for_field(field)
    }

    pub fn from_stored(stored: String) -> Self {
        Self(stored)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn kind(&self) -> &str {
        self.0.split_once(':').unwrap_or_default().0
    }

    pub fn id(&self) -> &str {
        self.0.split_once(':').unwrap_or_default().1
    }

    /// Of its page, under the organization's own.
    pub fn path(&self) -> String {
        let id: String = form_urlencoded::byte_serialize(self.id().as_bytes()).collect();
        format!("/resources/{}/{}", self.kind(), id.replace('+', "%20"))
    }
}

impl fmt::Display for ResourceKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn a_key_keeps_its_id_in_text_and_in_a_path(id in "[a:/+%?# .é\n]{0,6}") {
            let catalogue = Catalogue::parse("[[resource_types]]\nname = 'store'\ntitle = 'Store'\nplural = 'Stores'").unwrap();
            let is_good = !matches!(&*id, "" | "." | "..") && id.trim() == id && !id.contains('\n');
            let parsed = ResourceKey::parse(&catalogue, &format!("store:{id}"));
            prop_assert_eq!(parsed.is_ok(), is_good);
            if let Ok(key) = parsed {
                prop_assert_eq!((key.kind(), key.id()), ("store", &*id));
                let url = url::Url::parse("https://muster.example").unwrap().join(&key.path()).unwrap();
                let segments: Vec<_> = url.path_segments().unwrap().collect();
                prop_assert_eq!(segments.len(), 3);
                prop_assert_eq!(percent_encoding::percent_decode_str(segments[2]).decode_utf8_lossy(), id);
            }
        }
    }
}
