//! A logout that an application starts, as OpenID Connect RP-Initiated Logout describes.

use super::{authorization::unknown_client, claims::IdTokenHint, find, sessions};
use crate::{
    model::{
        Result,
        oauth::{Parameters, invalid_request},
        path::with_query,
        text::{isolated, quoted},
    },
    service::{App, SignedIn, accounts},
};

pub enum Step {
    /// Any site can link here, so without proof that the request is for this session, the person is asked.
    Confirm,
    SignedOut {
        /// Where the application wants the browser afterwards.
        onward: Option<String>,
    },
}

pub async fn request(app: &App, query: &Parameters, signed_in: Option<&SignedIn>) -> Result<Step> {
    let named = query.get("client_id")?;
    let hint = IdTokenHint::read(app, query.get("id_token_hint")?, named).await?;
    let onward = onward(app, query, named.or(hint.as_ref().map(|hint| hint.aud.as_str()))).await?;
    if let Some(signed_in) = signed_in {
        let Some(hint) = hint else { return Ok(Step::Confirm) };
        if sessions::session_of(app, &hint.sid).await? != Some(signed_in.session_id) {
            return Ok(Step::Confirm);
        }
        accounts::sessions::sign_out(app, signed_in).await?;
    }
    Ok(Step::SignedOut { onward })
}

async fn onward(app: &App, query: &Parameters, client_id: Option<&str>) -> Result<Option<String>> {
    let Some(uri) = query.get("post_logout_redirect_uri")? else { return Ok(None) };
    let client_id = client_id
        .ok_or_else(|| invalid_request("A post_logout_redirect_uri needs an id_token_hint or a client_id."))?;
    let application = find(app, client_id).await?.ok_or_else(|| unknown_client(client_id))?;
    if !application.is_among(&application.post_logout_redirect_uris, uri) {
        let name = isolated(&application.name);
        return Err(invalid_request(format!(
            "The post-logout redirect URI {} is not registered for {name}.",
            quoted(uri)
        )));
    }
    Ok(Some(query.get("state")?.map_or_else(|| uri.to_owned(), |state| with_query(uri, "state", state))))
}
