//! Erasing a person: their address, then what that would erase.

use super::Confirmation;
use crate::{
    service::operator::erasure::{self, ErasureRequest},
    ui::pages::prelude::*,
};

pub const ERASURE: &str =
    "Deletes the account, and replaces its names and email addresses in every log and record. This cannot be undone.";

/// `known` is the address, on an account's own page.
pub fn dialog(visit: &Visit, known: Option<String>) -> Option<AnyView> {
    Some(match (visit.place.dialog(), visit.carried("email").zip(visit.carried("summary"))) {
        ("confirm-erasure", Some((email, summary))) => {
            let (title, email, summary) = (format!("Erase {email}?"), email.to_owned(), summary.to_owned());
            view! {
                <Confirmation action=ErasePerson::PATH title confirm="Erase" consequence=ERASURE is_grave=true>
                    <p>{summary.clone()}</p>
                    <Hidden name="email" value=email />
                    <Hidden name="summary" value=summary />
                </Confirmation>
            }
            .into_any()
        }
        ("erase" | "confirm-erasure", _) => view! {
            <FormDialog action=PreviewErasure::PATH title="Erase a person" confirm="Continue">
                <Field
                    name="email"
                    label="Email address"
                    takes=Takes::Verbatim("off")
                    value=known.unwrap_or_default()
                    hint="It also works for a deleted account, or someone who was only invited. The next step shows what would be erased."
                    autofocus=true
                />
            </FormDialog>
        }
        .into_any(),
        _ => return None,
    })
}

#[server(prefix = "/actions", endpoint = "operator-preview-erasure", protocol = Tab)]
async fn preview_erasure(email: String) -> Result<Outcome, Failure> {
    let (app, operator) = operator().await?;
    let request = ErasureRequest { email, dry_run: true };
    let summary = erasure::erase(&app, &operator, &request).await?.summary();
    Ok(Outcome::opening("confirm-erasure").carrying("email", request.email).carrying("summary", summary))
}

#[server(prefix = "/actions", endpoint = "operator-erase-person", protocol = Tab)]
async fn erase_person(email: String) -> Result<Outcome, Failure> {
    let (app, operator) = operator().await?;
    erasure::erase(&app, &operator, &ErasureRequest { email, dry_run: false }).await?;
    Ok(Outcome::saying("The person is erased.").then("/operator/users"))
}
