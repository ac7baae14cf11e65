//! Exports of other products, and choosing what their columns are read as.

use std::io::{Cursor, Read, Write};

use encoding_rs::{WINDOWS_1251, WINDOWS_1252};
use rust_xlsxwriter::Workbook;
use serde_json::{Value, json};

use crate::support::team::{Team, each, upload};

const PREVIEW: &str = "dry_run=true&role_id=5";

/// Each row as `email|name|end`, or its outcome if it is not invited.
fn people(report: &Value) -> Vec<String> {
    let person = |row: &Value| match row["outcome"].as_str().unwrap() {
        "invited" => {
            ["email", "name", "access_expires_at"].map(|field| row[field].as_str().unwrap_or_default()).join("|")
        }
        outcome => outcome.to_owned(),
    };
    report["rows"].as_array().unwrap().iter().map(person).collect()
}

#[tokio::test]
async fn headers_are_read_by_their_meaning_in_any_encoding_and_separator() {
    let team = Team::new().await;
    for export in [
        "Username,Name,Email,Access granted,Access expiration,Membership status\nrene,René Köhl,rene@example.com,2024-01-05,2032-06-05,\nx,X,x@example.com,,,blocked",
        "username,email,status,billing-active,fullname,displayname,expiration-timestamp\nrene,rene@example.com,Guest,0,René Köhl,Rex,2032-06-05 23:59:59\nb,b@example.com,Bot,1,B,B,",
        "Employee #,First Name,Last Name,Home Email,Work Email,Manager Email,Hire Date,Termination Date\n7,René,Köhl,r@home.example,rene@example.com,m@example.com,01/15/2024,06/05/2032\n8,X,Y,,x@example.com,,,03/31/2026",
        "userPrincipalName,displayName,surname,mail,accountEnabled,state,employeeLeaveDateTime\nr#EXT#@t.example,René Köhl,Köhl,rene@example.com,True,Ohio,2032-06-05\nx@example.com,X,X,x@example.com,False,,",
        "Vorname,Name,E-Mail (privat),E-Mail (geschäftlich),Ende der Probezeit,Austrittsdatum,Aktiv\nRené,Köhl,r@home.example,rene@example.com,01.02.2030,05.06.2032,ja\nX,Y,,x@example.com,,,nein",
        "Prénom,Nom,Adresse e-mail,Département,Date de fin de contrat,Statut\nRené,Köhl,rene@example.com,Vente,5 juin 2032,Actif\nX,Y,x@example.com,,,Désactivé",
        "Nombre,Apellidos,Correo electrónico,Fecha de baja,Estado\nRené,Köhl,rene@example.com,05/06/2032,Activo\nX,Y,x@example.com,23/04/2032,Inactivo",
        "Worker,Email,HR partner work email,Worker Status,MFA status,Fiscal year end,Beschäftigungsende\nRené Köhl,rene@example.com,hr@example.com,In service,Disabled,2030-01-31,05.06.32\nX,x@example.com,,Not active,,,31.12.9999",
        "Volledige naam,E-mailadres,Einddatum,Geldig tot\nRené Köhl,rene@example.com,2033-01-01,48370\nX,x@example.com,soon 2031,",
    ] {
        for separator in [",", ";", "\t"] {
            let text = export.replace(',', separator).replace('\n', "\r\n");
            let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
            for bytes in [WINDOWS_1252.encode(&text).0.into_owned(), utf16, text.clone().into_bytes()] {
                let report = upload(&team.owner, PREVIEW, bytes).await.expect(200);
                assert_eq!(people(&report), ["rene@example.com|René Köhl|2032-06-05T23:59:59Z", "invalid"], "{text}");
                assert_eq!(
                    report["columns"].as_array().unwrap().len(),
                    export.lines().next().unwrap().split(',').count()
                );
            }
        }
    }
}

const UNUSUAL: &str = "Who,Mail,Backup,Goes\nAl,al@example.com,b@example.com,2032-06-05\n";

#[tokio::test]
async fn every_column_is_reported_and_can_be_read_as_something_else() {
    let team = Team::new().await;
    let report = upload(&team.owner, PREVIEW, UNUSUAL).await.expect(200);
    assert_eq!(each(&report["columns"], "/read_as"), json!(["ignored", "email", "ignored", "ignored"]));
    assert!(report["warnings"][0].as_str().unwrap().starts_with("Column “Goes” holds future dates"));

    let chosen =
        upload(&team.owner, "role_id=5&column=who:name&column=3:email&column=Goes:end_date", UNUSUAL).await.expect(200);
    assert_eq!(people(&chosen), ["b@example.com|Al|2032-06-05T23:59:59Z"]);
    assert_eq!(chosen["warnings"], json!([]));
    for choice in ["9:name", "Who", "1:age", "2:ignored", "1:role&column=4:role"] {
        upload(&team.owner, &format!("{PREVIEW}&column={choice}"), UNUSUAL).await.invalid_at(&["column"]);
    }

    let doubtful = "Manager email\nboss@example.com";
    assert!(upload(&team.owner, PREVIEW, doubtful).await.invalid_at(&["file"]).contains("other people’s"));
    assert_eq!(
        people(&upload(&team.owner, &format!("{PREVIEW}&column=1:email"), doubtful).await.expect(200)),
        ["boss@example.com||"]
    );
}

#[tokio::test]
async fn a_column_about_another_end_is_named_as_unread() {
    let team = Team::new().await;
    for (date, says) in [("2032-06-05", "future dates"), ("2020-06-05", "past dates")] {
        let file = format!("email,created_at,banned_until\nal@example.com,2019-01-01,{date}");
        let report = upload(&team.owner, PREVIEW, file).await.expect(200);
        assert_eq!(people(&report), ["al@example.com||"]);
        assert_eq!(each(&report["columns"], "/read_as"), json!(["email", "ignored", "ignored"]));
        let warning = format!(
            "Column “banned_until” holds {says} and was ignored. If access ends then, read it as the end date."
        );
        assert_eq!(report["warnings"], json!([warning]));
    }
}

#[tokio::test]
async fn the_preview_names_the_encoding_and_what_is_no_table_is_refused() {
    let team = Team::new().await;
    let file = |name: &str| format!("email,name\nal@example.com,{name}\nbo@example.com,Bo Stone\n");
    let report = upload(&team.owner, PREVIEW, WINDOWS_1251.encode(&file("Анна Петрова")).0).await.expect(200);
    assert_eq!((&report["encoding"], &report["rows"][0]["name"]), (&json!("windows-1251"), &json!("Анна Петрова")));
    let mut browser = team.owner.browser();
    let page = browser.upload("/t/acme/import", &[], "people.csv", &file("Zoë")).await;
    assert!(browser.follow("/t/acme/import", page).await.text.contains("people.csv, read as UTF-8."));
    for (bytes, says) in [
        (&b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"[..], "save it as CSV"),
        (b"BEGIN:VCARD\r\nFN:Al\r\nEMAIL:al@example.com\r\nEND:VCARD\r\n", "vCard"),
    ] {
        let message = upload(&team.owner, PREVIEW, bytes).await.invalid_at(&["file"]);
        assert!(message.contains(says), "{message}");
    }
    for name in ["Søren Østergård", "Hélène Lefèvre", "Iñaki Muñoz", "João Conceição", "Seán O’Brien"] {
        let report = upload(&team.owner, PREVIEW, WINDOWS_1252.encode(&file(name)).0).await.expect(200);
        assert_eq!(report["rows"][0]["name"], name);
    }
}

#[tokio::test]
async fn a_workbook_is_read_with_its_day_counts_and_each_sheet_only_once() {
    let (team, mut workbook) = (Team::new().await, Workbook::new());
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["Email", "End date"]).unwrap();
    sheet.write(1, 0, "al@example.com").unwrap().write(1, 1, 48_370).unwrap();
    let clean = workbook.save_to_buffer().unwrap();
    assert_eq!(
        people(&upload(&team.owner, PREVIEW, clean.clone()).await.expect(200)),
        ["al@example.com||2032-06-05T23:59:59Z"]
    );

    let (mut archive, mut copy) =
        (zip::ZipArchive::new(Cursor::new(clean)).unwrap(), zip::ZipWriter::new(Cursor::new(Vec::new())));
    let again: Vec<_> = (3..50).map(|id| format!(r#"<sheet name="S{id}" sheetId="{id}" r:id="rId1"/>"#)).collect();
    for index in 0..archive.len() {
        let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        copy.start_file(String::from_utf8_lossy(part.name_raw()), zip::write::SimpleFileOptions::default()).unwrap();
        copy.write_all(text.replace("</sheets>", &(again.concat() + "</sheets>")).as_bytes()).unwrap();
    }
    let refusal = upload(&team.owner, PREVIEW, copy.finish().unwrap().into_inner()).await.invalid_at(&["file"]);
    assert!(refusal.contains("one sheet several times"), "{refusal}");
}
