//! The hash chain over a tenant's activity. `docs/audit.md` specifies the format.

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::activity::Entry;

/// The `previous_hash` of a tenant's first entry.
pub const GENESIS: &str = "0000000000000000000000000000000000000000000000000000000000000000";

/// SHA-256 of an entry without its `hash`, as compact JSON with sorted keys.
fn hash_of(mut fields: Map<String, Value>) -> String {
    fields.remove("hash");
    let mut entry = Value::Object(fields);
    entry.sort_all_objects();
    hex::encode(Sha256::digest(entry.to_string()))
}

/// How many strings a JSON text has. A parser keeps one of two fields with the same name, and a reader may see the other.
fn count_strings(json: &str) -> usize {
    let mut is_escaped = false;
    let is_quote = |byte: &u8| {
        let is_quote = *byte == b'"' && !is_escaped;
        is_escaped = *byte == b'\\' && !is_escaped;
        is_quote
    };
    json.bytes().filter(is_quote).count() / 2
}

/// Fills in the entry's `hash`, and gives the line that is stored and exported.
pub fn seal(entry: &mut Entry) -> serde_json::Result<String> {
    if let Value::Object(fields) = serde_json::to_value(&*entry)? {
        entry.hash = hash_of(fields);
    }
    serde_json::to_string(entry)
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Break {
    #[error("entry {0} is unreadable: it is not a JSON object with an id and a hash")]
    Unreadable(i64),
    #[error("entry {0} was changed: it does not match its hash")]
    Changed(i64),
    #[error("entry {expected} was removed or reordered: entry {found} stands in its place")]
    OutOfPlace { expected: i64, found: i64 },
    #[error("entry {0} was rewritten with a new hash, or the next one was: they no longer link")]
    Unlinked(i64),
    #[error("entry {0} was removed: the log ends before it")]
    CutShort(i64),
    #[error("no entry has the hash {0}: the log was rewritten or cut short since that head was taken")]
    HeadMissing(String),
}

/// Checks a log one line at a time, oldest first.
#[derive(Debug)]
pub struct Verifier {
    pub length: i64,
    pub head: String,
    awaited_head: Option<String>,
}

impl Verifier {
    pub fn new(known_head: Option<&str>) -> Self {
        Self { length: 0, head: GENESIS.into(), awaited_head: known_head.map(|head| head.trim().to_lowercase()) }
    }

    pub fn push(&mut self, line: &str) -> Result<(), Break> {
        let expected = self.length + 1;
        let fields: Map<String, Value> = serde_json::from_str(line).map_err(|_| Break::Unreadable(expected))?;
        let text = |name: &str| fields.get(name).and_then(Value::as_str).map(str::to_owned);
        let (Some(found), Some(hash), Some(previous)) =
            (fields.get("id").and_then(Value::as_i64), text("hash"), text("previous_hash"))
        else {
            return Err(Break::Unreadable(expected));
        };
        let has_repeated_field =
            serde_json::to_string(&fields).is_ok_and(|parsed| count_strings(&parsed) != count_strings(line));
        if has_repeated_field || hash_of(fields) != hash {
            return Err(Break::Changed(expected));
        }
        if found != expected {
            return Err(Break::OutOfPlace { expected, found });
        }
        if previous != self.head {
            return Err(Break::Unlinked(self.length.max(1)));
        }
        self.awaited_head.take_if(|awaited| *awaited == hash);
        (self.length, self.head) = (expected, hash);
        Ok(())
    }

    /// Every log has a first entry, so an empty one was cut short.
    pub fn finish(mut self) -> Result<Self, Break> {
        match self.awaited_head.take() {
            _ if self.length == 0 => Err(Break::CutShort(1)),
            Some(head) => Err(Break::HeadMissing(head)),
            None => Ok(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{TenantId, Timestamp, activity::Action};

    fn log(notes: &[String]) -> Vec<String> {
        let mut previous = GENESIS.to_owned();
        let line = |(id, note): (i64, &String)| {
            let mut entry = Entry {
                id,
                tenant: TenantId::parse("acme").unwrap(),
                action: Action::TenantUpdated,
                actor: None,
                api_key: None,
                subject: None,
                member_id: None,
                role_id: None,
                details: Map::from_iter([("note".to_owned(), note.as_str().into())]),
                effective_at: Timestamp(id),
                created_at: Timestamp(id),
                previous_hash: previous.clone(),
                hash: String::new(),
            };
            let line = seal(&mut entry).unwrap();
            previous = entry.hash;
            line
        };
        (1..).zip(notes).map(line).collect()
    }

    fn verify(lines: &[String], head: Option<&str>) -> Result<Verifier, Break> {
        let mut verifier = Verifier::new(head);
        lines.iter().try_for_each(|line| verifier.push(line))?;
        verifier.finish()
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn tampering_is_found_where_it_starts(notes in prop::collection::vec(any::<String>(), 3..7), at in 0..2_u8) {
            let lines = log(&notes);
            let (index, id) = (usize::from(at), i64::from(at) + 1);
            let head = verify(&lines, None).unwrap().head;
            let tampered = |tamper: &dyn Fn(&mut Vec<String>)| {
                let mut lines = lines.clone();
                tamper(&mut lines);
                verify(&lines, Some(&head)).err()
            };
            let moved = || Some(Break::OutOfPlace { expected: id, found: id + 1 });
            prop_assert_eq!(tampered(&|_| ()), None);
            prop_assert_eq!(tampered(&|lines| lines[index] = lines[index].replace("acme", "acmf")), Some(Break::Changed(id)));
            prop_assert_eq!(tampered(&|lines| lines[index].insert_str(1, r#""action":"member_left","#)), Some(Break::Changed(id)));
            prop_assert_eq!(tampered(&|lines| drop(lines.remove(index))), moved());
            prop_assert_eq!(tampered(&|lines| lines.swap(index, index + 1)), moved());
            prop_assert_eq!(tampered(&|lines| drop(lines.pop())), Some(Break::HeadMissing(head.clone())));
            let mut other_notes = notes.clone();
            other_notes[index].push('!');
            prop_assert_eq!(tampered(&|lines| lines[index].clone_from(&log(&other_notes)[index])), Some(Break::Unlinked(id)));
        }
    }
}
