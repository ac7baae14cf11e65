//! CSV that a spreadsheet opens with accents intact and without running anything.

/// Excel reads a file as UTF-8 only if it starts with this.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Spreadsheets in East Asian locales also take the full-width forms.
const FORMULA_STARTS: [char; 11] = ['=', '+', '-', '@', '＝', '＋', '－', '＠', '\t', '\r', '\n'];

fn needs_guard(part: &str) -> bool {
    part.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

/// An apostrophe keeps a would-be formula text. A cell that already has one gets another, so that [`unguard`] is exact.
///
/// Where the locale splits on semicolons, a cell also starts after each of them, quoted or not.
fn guard(cell: &str) -> String {
    cell.split_inclusive(';').flat_map(|part| [if needs_guard(part) { "'" } else { "" }, part]).collect()
}

pub fn unguard(cell: &str) -> String {
    cell.split_inclusive(';')
        .map(|part| part.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(part))
        .collect()
}

/// Appends one record. Semicolons are quoted too, since many locales split on them.
pub fn push_row(out: &mut String, cells: impl IntoIterator<Item = impl AsRef<str>>) {
    for (index, cell) in cells.into_iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        let cell = guard(cell.as_ref());
        if cell.contains([',', ';', '"', '\t', '\r', '\n']) {
            out.push('"');
            out.push_str(&cell.replace('"', "\"\""));
            out.push('"');
        } else {
            out.push_str(&cell);
        }
    }
    out.push_str("\r\n");
}

/// The start of a file: the byte-order mark and the header.
pub fn start(header: &[&str]) -> String {
    let mut out = BYTE_ORDER_MARK.to_owned();
    push_row(&mut out, header);
    out
}

pub fn optional(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn no_cell_is_a_formula_and_each_reads_back(cells in prop::collection::vec("['=＝+@a é,;\"\n\t-]{0,6}", 2..5)) {
            let mut out = String::new();
            push_row(&mut out, &cells);
            let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(out.as_bytes());
            let record = reader.records().next().unwrap().unwrap();
            prop_assert!(record.iter().flat_map(|cell| cell.split(';')).all(|cell| !cell.starts_with(['=', '＝', '+', '-', '@', '\t'])));
            prop_assert_eq!(record.iter().map(unguard).collect::<Vec<_>>(), cells);
        }
    }
}
