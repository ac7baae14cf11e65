//! Splits a line as mail clients and spreadsheets copy it.

use super::text::trim;

/// The most people in one list or file.
pub const MAX_ROWS: usize = 5_000;

/// Something that stands where an address should. It is not yet known to be one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mention {
    pub name: Option<String>,
    pub address: String,
}

impl Mention {
    /// As [`mentions`] reads it back, if its address is one.
    pub fn written(&self) -> String {
        match &self.name {
            Some(name) => format!("\"{}\" <{}>", name.replace('"', "”"), self.address),
            None => self.address.clone(),
        }
    }
}

/// Every part of the line ends up in a mention, as its name or its address.
pub fn mentions(line: &str) -> impl Iterator<Item = Mention> {
    let line = without_prefix(trim(line), &["to:", "cc:", "bcc:", "from:"]);
    let mut pieces = pieces(line).peekable();
    let next = move || {
        let (piece, separator) = pieces.next()?;
        // `Doe, Jane <jane@…>` from Outlook, and `Jane Doe⇥jane@…` from a spreadsheet.
        let is_its_name = |(next, _): &(&str, char)| {
            let is_named = next.contains('<') && !next.starts_with(['<', '"']);
            !piece.contains('@') && next.contains('@') && separator == if is_named { ',' } else { '\t' }
        };
        Some(match pieces.next_if(is_its_name) {
            Some((next, _)) => {
                let mention = mention(next);
                let name = mention.name.map_or_else(|| unquoted(piece).to_owned(), |rest| format!("{piece}, {rest}"));
                vec![Mention { name: Some(name), address: mention.address }]
            }
            None if is_row_of_addresses(piece) => piece.split_whitespace().take(MAX_ROWS + 1).map(mention).collect(),
            None => vec![mention(piece)],
        })
    };
    std::iter::from_fn(next).flatten()
}

/// Several addresses with spaces between them. A stray word among them spoils only itself.
fn is_row_of_addresses(piece: &str) -> bool {
    !piece.contains(['<', '[', '(']) && piece.split_whitespace().filter(|word| word.contains('@')).nth(1).is_some()
}

/// The parts between separators, each with the separator after it.
fn pieces(line: &str) -> impl Iterator<Item = (&str, char)> {
    // A lone quotation mark would swallow the rest of the line.
    let quotes_pair = line.matches('"').count().is_multiple_of(2);
    let mut is_quoted = false;
    let is_separator = move |c: char| {
        is_quoted ^= c == '"' && quotes_pair;
        !is_quoted && matches!(c, ',' | ';' | '\t')
    };
    line.split_inclusive(is_separator)
        .map(|piece| (trim(piece.trim_end_matches([',', ';', '\t'])), piece.chars().next_back().unwrap_or(' ')))
        .filter(|(piece, _)| !piece.is_empty())
}

fn mention(piece: &str) -> Mention {
    let enclosed = |open: char, close: char| unquoted(piece).strip_suffix(close)?.rsplit_once(open);
    let (name, address) = match (enclosed('<', '>').or_else(|| enclosed('[', ']')), enclosed('(', ')')) {
        (Some((name, address)), _) => (name, address),
        (None, Some((address, name))) if address.contains('@') => (name, address),
        (None, Some((name, address))) if address.contains('@') => (name, address),
        _ => ("", piece),
    };
    let address = bare(address);
    let name = unquoted(name);
    if name.contains('@') && !name.eq_ignore_ascii_case(address) && !name.starts_with('@') && !name.contains(" @") {
        // Two addresses with nothing between them: keep both in sight, as one that is refused.
        return Mention { name: None, address: piece.to_owned() };
    }
    let is_a_name = !name.is_empty() && !name.eq_ignore_ascii_case(address);
    Mention { name: is_a_name.then(|| name.replace("\\\"", "\"")), address: address.to_owned() }
}

fn bare(address: &str) -> &str {
    let address = unquoted(address);
    let rest = without_prefix(address, &["mailto:"]);
    if rest.len() == address.len() { address } else { rest.split_once('?').map_or(rest, |(address, _)| address) }
}

fn unquoted(text: &str) -> &str {
    let text = trim(text);
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”')];
    pairs.into_iter().find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close)).map_or(text, trim)
}

fn without_prefix<'a>(text: &'a str, prefixes: &[&str]) -> &'a str {
    let rest =
        |prefix: &&str| text.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix));
    prefixes.iter().find_map(rest).map_or(text, |(_, rest)| trim(rest))
}
