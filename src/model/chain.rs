//! The hash chain over a tenant's activity. `docs/audit.md` specifies the format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::{
    Keyword,
    activity::{Action, Entry},
};

/// The `previous_hash` of a tenant's first entry.
pub const GENESIS: &str = "0000000000000000000000000000000000000000000000000000000000000000";

/// SHA-256 of an entry without its `hash`, as compact JSON with sorted keys.
pub fn hash_of(mut entry: Value) -> String {
    if let Some(fields) = entry.as_object_mut() {
        fields.remove("hash");
    }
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
    entry.hash = hash_of(serde_json::to_value(&*entry)?);
    serde_json::to_string(entry)
}

/// An erased entry, and the hash of its new text.
#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Vouched {
    pub id: i64,
    pub hash: String,
}

/// An entry that claims to be erased itself vouches for nothing.
pub fn vouched_by(entry: &Value) -> Vec<Vouched> {
    let vouches = entry["action"] == Action::UserErased.as_str() && entry["erased"] != true;
    Vec::deserialize(&entry["details"]["entries"]).ok().filter(|_| vouches).unwrap_or_default()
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
    #[error("entry {0} was changed: it is marked as erased, and no later entry vouches for its text")]
    Unvouched(i64),
}

/// Checks a log one line at a time, oldest first.
#[derive(Debug, Default)]
pub struct Verifier {
    pub length: i64,
    pub head: String,
    /// How many entries are erased, and vouched for.
    pub erased: usize,
    /// Those that the known head covered, and that were erased after it was taken. It no longer proves them, nor what
    /// lies before the last of them.
    pub erased_since_head: Vec<i64>,
    awaited_head: Option<String>,
    known_head_at: Option<i64>,
    /// The hashes of erased entries' texts.
    unvouched: BTreeMap<i64, String>,
}

impl Verifier {
    pub fn new(known_head: Option<&str>) -> Self {
        Self {
            head: GENESIS.into(),
            awaited_head: known_head.map(|head| head.trim().to_lowercase()),
            ..Self::default()
        }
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
        let entry = Value::Object(fields);
        let (is_erased, vouched, text_hash) = (entry["erased"] == true, vouched_by(&entry), hash_of(entry));
        if has_repeated_field || text_hash != hash && !is_erased {
            return Err(Break::Changed(expected));
        }
        if found != expected {
            return Err(Break::OutOfPlace { expected, found });
        }
        if previous != self.head {
            return Err(Break::Unlinked(self.length.max(1)));
        }
        for Vouched { id, hash } in vouched {
            if self.unvouched.get(&id) == Some(&hash) {
                self.unvouched.remove(&id);
                self.erased += 1;
                self.erased_since_head.extend(self.known_head_at.filter(|at| id <= *at).map(|_| id));
            }
        }
        self.unvouched.extend(is_erased.then_some((expected, text_hash)));
        if self.awaited_head.take_if(|awaited| *awaited == hash).is_some() {
            self.known_head_at = Some(expected);
        }
        (self.length, self.head) = (expected, hash);
        Ok(())
    }

    /// Every log has a first entry, so an empty one was cut short.
    pub fn finish(mut self) -> Result<Self, Break> {
        if let Some((id, _)) = self.unvouched.pop_first() {
            return Err(Break::Unvouched(id));
        }
        self.erased_since_head.sort_unstable();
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
                erased: false,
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

    /// Erases an entry's note, and appends the entry that vouches for it.
    fn erase(lines: &mut Vec<String>, index: usize) {
        let mut entry: Value = serde_json::from_str(&lines[index]).unwrap();
        (entry["details"]["note"], entry["erased"]) = ("gone".into(), true.into());
        lines[index] = entry.to_string();
        let last: Entry = serde_json::from_str(lines.last().unwrap()).unwrap();
        let entries = serde_json::json!([{"id": index + 1, "hash": hash_of(entry)}]);
        let (details, previous_hash) = (Map::from_iter([("entries".to_owned(), entries)]), last.hash.clone());
        let action = Action::UserErased;
        lines
            .push(seal(&mut Entry { id: last.id + 1, action, details, previous_hash, erased: false, ..last }).unwrap());
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn an_erased_entry_needs_a_later_one_to_vouch_for_it(length in 2..6_usize, erased: prop::sample::Index, kept: prop::sample::Index) {
            let mut lines = log(&vec!["Jane".to_owned(); length]);
            let (index, kept) = (erased.index(length), kept.index(length + 1));
            let id = i64::try_from(index).unwrap() + 1;
            erase(&mut lines, index);
            let head = serde_json::from_str::<Entry>(&lines[kept]).unwrap().hash;
            let verified = verify(&lines, Some(&head)).unwrap();
            let expected = Vec::from_iter((index..length).contains(&kept).then_some(id));
            prop_assert_eq!((verified.erased, verified.erased_since_head), (1, expected));
            prop_assert_eq!(verify(&lines[..length], None).err(), Some(Break::Unvouched(id)));
            lines[index] = lines[index].replace("gone", "John");
            prop_assert_eq!(verify(&lines, None).err(), Some(Break::Unvouched(id)));
        }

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
