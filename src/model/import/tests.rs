use encoding_rs::WINDOWS_1252;
use proptest::prelude::*;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::*;
use crate::model::{Catalogue, error::Kind};

const CLEAN: &str = "email,role,name,end date\nzoe@example.com,admin,Zoë Müller,2040-04-23\nbob@example.com,4,Bob,\n";
const EXPECTED: [&str; 2] = ["zoe@example.com|admin|Zoë Müller|2040-04-23T23:59:59Z", "bob@example.com|agent|Bob|"];

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Candidate>> {
    read_file(bytes.as_ref(), &RoleBook(Catalogue::parse("").unwrap().system_roles), &[])?.candidates
}

fn summary(candidate: Candidate) -> String {
    let fields = [
        candidate.email.map(|email| email.to_string()),
        candidate.role.map(|role| role.map(|role| role.name.clone()).unwrap_or_default()),
        candidate.name.map(Option::unwrap_or_default),
        candidate.access_expires_at.map(csv_export::optional),
    ];
    fields.map(|field| field.unwrap_or_else(|_| "!".into())).join("|")
}

fn summaries(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read(bytes).unwrap().into_iter().map(summary).collect()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_encoding_reads_alike() {
    let marked = format!("\u{feff}{CLEAN}");
    for bytes in [
        CLEAN.as_bytes().to_vec(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        WINDOWS_1252.encode(CLEAN).0.into_owned(),
    ] {
        assert_eq!(summaries(bytes), EXPECTED);
    }
}

#[test]
fn a_code_page_is_read_and_named() {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, UTF_8, WINDOWS_1250, WINDOWS_1251};
    let roles = RoleBook(Catalogue::parse("").unwrap().system_roles);
    for (encoding, name) in [
        (WINDOWS_1251, "Анна Петрова"),
        (WINDOWS_1250, "Kateřina Dvořáková"),
        (WINDOWS_1252, "Hélène Lefèvre"),
        (GBK, "张伟 刘洋 陈静 杨丽"),
        (SHIFT_JIS, "佐藤 花子"),
        (EUC_KR, "김민준"),
        (UTF_8, "Анна Петрова"),
    ] {
        let reading =
            read_file(&encoding.encode(&format!("email,name\na@example.com,{name}\n")).0, &roles, &[]).unwrap();
        assert_eq!(reading.encoding, Some(encoding.name()));
        assert_eq!(summary(reading.candidates.unwrap().remove(0)), format!("a@example.com||{name}|"));
    }
}

#[test]
fn only_a_header_that_means_the_end_of_access_is_read_so() {
    let end_under = |header: &str| summaries(format!("email,{header}\na@example.com,2040-04-23")).remove(0);
    for header in [
        "access_expires_at",
        "Contract End Date",
        "End date (optional)",
        "End date (inclusive)",
        "End date (if temporary)",
        "End date (leave blank if permanent)",
        "Worker Termination Date",
        "Temp access until",
        "Job end date",
        "Internship end",
        "Valid until",
        "Termination effective date",
        "Account expires [YYYY-MM-DD]",
        "deactivated_at",
        "Befristet bis",
        "Date de sortie",
        "Fecha fin de contrato",
    ] {
        assert_eq!(end_under(header), "a@example.com|||2040-04-23T23:59:59Z", "{header}");
    }
    for header in [
        "banned_until",
        "ban_expires",
        "banExpires",
        "locked_until",
        "suspended_until",
        "deactivated_until",
        "Until (banned)",
        "End date (leave)",
        "Temporary ban until",
        "LockoutEnd",
        "Parental leave end date",
        "subscription_ends_at",
        "current_period_end",
        "Trial end",
        "Visa expiry",
        "Manager end date",
        "Gesperrt bis",
        "Elternzeitende",
        "Praktikumsende der Schwester",
        "reset_token_expires",
    ] {
        assert_eq!(end_under(header), "a@example.com|||", "{header}");
    }
}

#[test]
fn every_layout_reads_alike() {
    let (_, body) = CLEAN.split_once('\n').unwrap();
    for file in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        format!("sep=|\r\n{}", CLEAN.replace(',', "|")),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        format!("Email list, spring\n\n{CLEAN}"),
        format!("Exported by hr@example.com\n{CLEAN}"),
        CLEAN.replace("role", "Assigned role").replace("end date", "Contract End Date"),
        CLEAN.replace("end date", "end date,Job role"),
        body.to_owned(),
        body.replace(',', ";"),
        CLEAN.replace('\n', "\n\n,,,\n"),
        CLEAN.replace(',', " ,\u{a0}").replace("Zoë M", "Zoë\u{a0}M"),
        "email, \"role\", name, end date\n \"zoe@example.com\", \"admin\", \"Zoë Müller\" , \"Apr 23, 2040\"\nbob@example.com, 4, Bob".into(),
        CLEAN.replace("admin", "ADMIN").replace("zoe@", "mailto:Zoe@"),
        CLEAN.replace("email", "E-mail Address"),
        CLEAN.replace("email", "Email Address [Required]"),
        "Until;Team;Name;E-mail 2 - Value;E-mail 1 - Value;Role\n23.04.2040;A, B;Zoë Müller;z@example.org;zoe@example.com;Admin\n;;Bob;;bob@example.com;agent".into(),
        "First Name,Last Name,Work email,Role,Expires\nZoë,Müller,zoe@example.com,2,\"Apr 23, 2040\"\nBob,,bob@example.com,Agent".into(),
        "email,role,end date\nZoë Müller <zoe@example.com>,admin,4/23/2040\n\"\"\"Bob\"\" <mailto:bob@example.com>\",agent".into(),
    ] {
        assert_eq!(summaries(&file), EXPECTED, "{file}");
    }
}

#[test]
fn a_workbook_reads_like_its_csv() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Read me first").unwrap();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "Team").unwrap();
    sheet.write_row(2, 1, ["Email", "Role", "Name", "End date"]).unwrap();
    sheet.write_row(3, 1, ["zoe@example.com", "admin", "Zoë Müller"]).unwrap();
    sheet
        .write_with_format(
            3,
            4,
            ExcelDateTime::from_ymd(2040, 4, 23).unwrap(),
            &Format::new().set_num_format("dd/mm/yyyy"),
        )
        .unwrap();
    sheet.write_row(1_000_000, 1, ["bob@example.com", "", "Bob"]).unwrap().write(1_000_000, 2, 4).unwrap();
    sheet.write(1_000_000, 16_000, "far out").unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    assert_eq!(summaries(&bytes), EXPECTED);
    assert_eq!(read(&bytes).unwrap()[0].line, 4);
}

#[test]
fn rows_keep_their_lines_and_none_vanishes() {
    let rows = read("email,role,note\n\na@example.com,boss,\"two\nlines\"\nnot-an-email\n\n\n,admin\n\"b@example.com; c@example.com\",owner").unwrap();
    assert_eq!(rows.iter().map(|row| row.line).collect::<Vec<_>>(), [3, 5, 8, 9, 9]);
    let expected = ["a@example.com|!||", "!|||", "!|admin||", "b@example.com|!||", "c@example.com|!||"];
    assert_eq!(rows.into_iter().map(summary).collect::<Vec<_>>(), expected);
}

#[test]
fn a_row_with_an_address_is_never_the_header() {
    assert_eq!(summaries("Ann,a@example.com,Email\nBob,b@example.com,Phone"), ["a@example.com|||", "b@example.com|||"]);
}

#[test]
fn a_pasted_list_saved_as_a_file_keeps_its_names() {
    let expected = ["a@example.com||Doe, Ann|", "b@example.com||Bob|", "c@example.com|||"];
    assert_eq!(summaries("Doe, Ann <a@example.com>\nBob <b@example.com>\nc@example.com"), expected);
}

#[test]
fn a_mistyped_first_address_is_not_taken_for_a_header() {
    for typo in ["not-an-email", "jane.gmail.com", "no e-mail"] {
        assert_eq!(
            summaries(format!("{typo},viewer\nbob@example.com,admin")),
            ["!|viewer||", "bob@example.com|admin||"]
        );
    }
    for header in ["Work e-mail", "ContactEmail", "Email 2"] {
        assert_eq!(summaries(format!("{header}\nbob@example.com")), ["bob@example.com|||"]);
    }
}

#[test]
fn a_workbook_whose_headers_differ_from_its_directory_is_read() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write_column(0, 0, ["Email", "jane@example.com"]).unwrap();
    let clean = workbook.save_to_buffer().unwrap();
    // In a part's header, these are its flags, its checksum and its unpacked size.
    for field in [6, 14, 22] {
        let mut bytes = clean.clone();
        for header in (0..clean.len()).filter(|start| clean[*start..].starts_with(b"PK\x03\x04")) {
            bytes[header + field] ^= 8;
        }
        assert_eq!(summaries(bytes), ["jane@example.com|||"], "field at {field}");
    }
}

#[test]
fn a_workbook_without_a_good_address_still_gives_its_rows() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet();
    workbook.add_worksheet().write_column(0, 0, ["Email", "jane.example.com"]).unwrap();
    assert_eq!(summaries(workbook.save_to_buffer().unwrap()), ["!|||"]);
}

#[test]
fn ambiguity_names_its_cause_and_line() {
    for (file, says) in [
        (
            "Title\nWork email,Business email\na@example.com,b@example.com",
            "Line 2 is ambiguous: columns “Work email” and “Business email”",
        ),
        ("a@example.com,b@example.com\nc@example.com,d@example.com", "Line 1 is ambiguous: columns 1 and 2"),
        (
            "a@example.com\nemail,role\nb@example.com,agent",
            "Line 1 has an address, but stands above the header on line 2",
        ),
        (
            "Made by,hr@example.com\n\nName,Email\nAnn,a@example.com",
            "Line 1 has an address, but stands above the header on line 3",
        ),
        ("a@example.com,2\nb@example.com,3", "Column 2 (from line 1) may or may not hold roles"),
        (
            "Admin,a@example.com\nBob,b@example.com\nCy,c@example.com",
            "Column 1 (from line 1) may or may not hold roles",
        ),
        ("email,name\na@example.com,\"Ann\nb@example.com,Bob", "quotation mark on line 2"),
        ("", "No email address"),
    ] {
        let message = read(file).unwrap_err().to_string();
        assert!(message.contains(says), "{message}");
    }
    let message = read("email,end date\na@example.com,03/04/2040").unwrap().remove(0).access_expires_at.unwrap_err();
    assert!(message.contains("line 2 is ambiguous: it could be 3 April or 4 March"), "{message}");
}

#[test]
fn limits_hold_exactly() {
    let file = |rows: usize| format!("email\n{}", "a@example.com\n".repeat(rows));
    assert_eq!(read(file(MAX_ROWS)).unwrap().len(), MAX_ROWS);
    assert!(read(file(MAX_ROWS + 1)).unwrap_err().is(Kind::TooLarge));
    assert!(read_list(&"a@example.com,".repeat(MAX_ROWS + 1)).unwrap_err().is(Kind::TooLarge));
    assert_eq!(read("a@example.com,".repeat(MAX_ROWS)).unwrap().len(), MAX_ROWS);
    assert!(read(format!("email\na@example.com{}", ",x".repeat(MAX_ROWS))).unwrap_err().is(Kind::TooLarge));

    let mut workbook = Workbook::new();
    let (sheet, long) = (workbook.add_worksheet(), "x".repeat(32_000));
    for row in 0..2_000 {
        sheet.write(row, 0, &long).unwrap();
    }
    assert!(read(workbook.save_to_buffer().unwrap()).unwrap_err().is(Kind::TooLarge));
}

#[test]
fn a_pasted_header_keeps_names_and_strays() {
    let list = "To: \"Doe, Jane\" <jane@example.com>; Roe, Rick <rick@example.com>, stray; mailto:a@example.com?subject=Hi\r\n\
                Ann Lee\tann@example.com\nb@example.com c@example.com\nd@example.com (Dee)\ne@example.com<mailto:e@example.com>";
    let expected = [
        "jane@example.com||Doe, Jane|",
        "rick@example.com||Roe, Rick|",
        "!|||",
        "a@example.com|||",
        "ann@example.com||Ann Lee|",
        "b@example.com|||",
        "c@example.com|||",
        "d@example.com||Dee|",
        "e@example.com|||",
    ];
    assert_eq!(read_list(list).unwrap().into_iter().map(summary).collect::<Vec<_>>(), expected);
}

fn people() -> impl Strategy<Value = Vec<(String, String)>> {
    prop::collection::vec(("[a-z]{1,6}(\\+[a-z])?@[a-z]{1,6}\\.com", "[A-Z][aeéü]{1,4}(, | )[A-Z][aeéü]{1,4}"), 2..8)
}

proptest! {
    #![proptest_config(crate::model::seeded_cases())]

    #[test]
    fn a_list_gives_back_its_addresses(people in people(), forms in prop::collection::vec((0..5_usize, "[,;\t\n] ?"), 8)) {
        let written = people.iter().zip(&forms).map(|((address, name), (form, separator))| {
            let forms = [address.clone(), format!("<{address}>"), format!("mailto:{address}"), format!("{name} <{address}>"), format!("\"{name}\" <{address}>")];
            forms[*form].clone() + separator
        });
        let found = read_list(&written.collect::<String>()).unwrap();
        prop_assert!(found.iter().map(|found| &found.written).eq(people.iter().map(|(address, _)| address)));
    }

    #[test]
    fn a_written_table_gives_back_its_rows(people in people(), delimiter in prop::sample::select(b",;\t".to_vec()), has_header: bool) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        if has_header {
            writer.write_record(["Name", "Role", "E-mail"]).unwrap();
        }
        for (address, name) in &people {
            writer.write_record([name, "Viewer", address]).unwrap();
        }
        let expected: Vec<_> = people.iter().map(|(address, name)| format!("{address}|viewer|{name}|")).collect();
        prop_assert_eq!(summaries(writer.into_inner().unwrap()), expected);
    }

    #[test]
    fn noise_is_read_or_refused(noise in "(email|role|a@b\\.co|[,;\t\n\r\"<>()é:T1/ ]|sep=){0,30}") {
        prop_assert!(!read(&noise).is_err_and(|error| error.is_fault()));
        prop_assert!(read_list(&noise).unwrap().iter().all(|found| found.line <= noise.split(['\n', '\r']).count()));
    }
}
