//! Checks what a browser sends for a passkey, as sections 7.1 and 7.2 of Web Authentication describe.
//!
//! Muster asks for no attestation, so it accepts any make of authenticator.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use coset::{
    Algorithm, AsCborValue, CborSerializable, CoseKey, Label,
    cbor::{self, Value},
    iana,
};
use ring::signature::{
    ECDSA_P256_SHA256_ASN1, ED25519, RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents, UnparsedPublicKey,
};
use serde::Deserialize;
use sha2::{Digest, Sha256};
use url::{Host, Url};
use utoipa::ToSchema;

pub const ALGORITHMS: [iana::Algorithm; 3] = [iana::Algorithm::ES256, iana::Algorithm::EdDSA, iana::Algorithm::RS256];
const LONGEST_ID: usize = 1023;
/// Room for an RSA key of 8,192 bits.
const LONGEST_KEY: usize = 1100;

const USER_PRESENT: u8 = 1;
const USER_VERIFIED: u8 = 1 << 2;
const HAS_CREDENTIAL: u8 = 1 << 6;

/// A `PublicKeyCredential`, as its `toJSON()` gives it.
#[derive(Deserialize, ToSchema)]
#[schema(as = PasskeyCredential)]
pub struct Credential {
    #[schema(examples("T6JzZ3Vh…"))]
    pub id: String,
    pub response: Response,
}

/// Each value is in base64url. A new passkey has `attestationObject`, and one that is used has the last three.
#[derive(Deserialize, ToSchema)]
#[schema(as = PasskeyResponse)]
#[serde(rename_all = "camelCase")]
pub struct Response {
    #[serde(rename = "clientDataJSON")]
    #[schema(examples("eyJ0eXBlIjoi…"))]
    pub client_data_json: String,
    pub attestation_object: Option<String>,
    pub authenticator_data: Option<String>,
    pub signature: Option<String>,
    pub user_handle: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("The passkey’s answer is damaged or incomplete. Try again.")]
    Unreadable,
    #[error("The passkey was used on another site.")]
    OtherSite,
    #[error("The passkey did not ask for a PIN, a fingerprint or a face. Use one that does.")]
    Unverified,
    #[error("This kind of passkey is not supported. It must use ES256, EdDSA or RS256.")]
    Algorithm,
    #[error("The passkey’s signature is wrong.")]
    Signature,
    #[error("This passkey seems to be a copy. Sign in another way, then remove it and add it again.")]
    Copied,
}

/// The server, as passkeys know it.
pub struct RelyingParty {
    origin: String,
    /// The host, without the port.
    pub id: String,
}

/// What is stored of a passkey.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey {
    /// A COSE key, in base64url.
    pub key: String,
    /// Stays 0 on authenticators that do not count, as synced ones do not.
    pub sign_count: i64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ClientData {
    r#type: String,
    challenge: String,
    origin: String,
    #[serde(default)]
    cross_origin: bool,
}

fn decode(text: Option<&str>) -> Result<Vec<u8>, Flaw> {
    text.and_then(|text| URL_SAFE_NO_PAD.decode(text).ok()).ok_or(Flaw::Unreadable)
}

impl Credential {
    fn client_data(&self) -> Result<(ClientData, Vec<u8>), Flaw> {
        let bytes = decode(Some(&self.response.client_data_json))?;
        Ok((serde_json::from_slice(&bytes).map_err(|_| Flaw::Unreadable)?, bytes))
    }

    /// The challenge that it claims to answer. The caller checks that it is one of theirs, and unused.
    pub fn challenge(&self) -> Result<String, Flaw> {
        decode(Some(&self.id))?;
        self.client_data().map(|(data, _)| data.challenge)
    }
}

impl RelyingParty {
    /// Otherwise says why browsers refuse passkeys at this URL.
    pub fn at(public_url: &str) -> Result<Self, String> {
        let url = Url::parse(public_url).map_err(|error| error.to_string())?;
        let Some(Host::Domain(host)) = url.host() else {
            return Err(format!(
                "Passkeys need a host name, and this server’s public URL, {public_url}, is an IP address."
            ));
        };
        if url.scheme() != "https" && host != "localhost" && !host.ends_with(".localhost") {
            return Err(format!("Passkeys need HTTPS, and this server’s public URL, {public_url}, does not use it."));
        }
        Ok(Self { origin: public_url.to_owned(), id: host.to_owned() })
    }

    /// Gives the hash that the authenticator signs.
    fn check_client(&self, credential: &Credential, kind: &str) -> Result<[u8; 32], Flaw> {
        let (data, bytes) = credential.client_data()?;
        if data.r#type != kind {
            return Err(Flaw::Unreadable);
        }
        if data.origin != self.origin || data.cross_origin {
            return Err(Flaw::OtherSite);
        }
        Ok(Sha256::digest(bytes).into())
    }

    /// Gives the flags, the count, and what follows them.
    fn check_authenticator<'a>(&self, data: &'a [u8]) -> Result<(u8, i64, &'a [u8]), Flaw> {
        let (site, rest) = data.split_first_chunk::<32>().ok_or(Flaw::Unreadable)?;
        let (&[flags, count @ ..], rest) = rest.split_first_chunk::<5>().ok_or(Flaw::Unreadable)?;
        if site[..] != Sha256::digest(&self.id)[..] {
            return Err(Flaw::OtherSite);
        }
        if flags & USER_PRESENT == 0 || flags & USER_VERIFIED == 0 {
            return Err(Flaw::Unverified);
        }
        Ok((flags, u32::from_be_bytes(count).into(), rest))
    }

    pub fn check_new(&self, credential: &Credential) -> Result<PublicKey, Flaw> {
        self.check_client(credential, "webauthn.create")?;
        let attestation = read_cbor(&decode(credential.response.attestation_object.as_deref())?)?;
        let field = attestation.as_map().into_iter().flatten().find(|(name, _)| name.as_text() == Some("authData"));
        let data = field.and_then(|(_, data)| data.as_bytes()).ok_or(Flaw::Unreadable)?;
        let (flags, sign_count, rest) = self.check_authenticator(data)?;
        // The authenticator's model comes first, in 16 bytes.
        let (&[.., high, low], rest) = rest.split_first_chunk::<18>().ok_or(Flaw::Unreadable)?;
        let (id, rest) = rest.split_at_checked(u16::from_be_bytes([high, low]).into()).ok_or(Flaw::Unreadable)?;
        if flags & HAS_CREDENTIAL == 0 || !(1..=LONGEST_ID).contains(&id.len()) || id != decode(Some(&credential.id))? {
            return Err(Flaw::Unreadable);
        }
        let key = CoseKey::from_cbor_value(read_cbor(rest)?).map_err(|_| Flaw::Unreadable)?;
        Verifier::of(&key)?;
        let key = key.to_vec().ok().filter(|key| key.len() <= LONGEST_KEY).ok_or(Flaw::Unreadable)?;
        Ok(PublicKey { key: URL_SAFE_NO_PAD.encode(key), sign_count })
    }

    /// Gives the count to store.
    pub fn check_use(&self, credential: &Credential, stored: &PublicKey) -> Result<i64, Flaw> {
        let client_hash = self.check_client(credential, "webauthn.get")?;
        let data = decode(credential.response.authenticator_data.as_deref())?;
        let (_, count, _) = self.check_authenticator(&data)?;
        let key = CoseKey::from_slice(&decode(Some(&stored.key))?).map_err(|_| Flaw::Unreadable)?;
        let signature = decode(credential.response.signature.as_deref())?;
        Verifier::of(&key)?.verify(&[&data[..], &client_hash].concat(), &signature)?;
        if stored.sign_count > 0 && count <= stored.sign_count { Err(Flaw::Copied) } else { Ok(count) }
    }
}

/// Reads one value. Extensions may follow it.
fn read_cbor(bytes: &[u8]) -> Result<Value, Flaw> {
    cbor::de::from_reader_with_recursion_limit(bytes, 16).map_err(|_| Flaw::Unreadable)
}

enum Verifier<'a> {
    P256(Vec<u8>),
    Ed25519(&'a [u8]),
    Rsa(RsaPublicKeyComponents<&'a [u8]>),
}

impl<'a> Verifier<'a> {
    fn of(key: &'a CoseKey) -> Result<Self, Flaw> {
        let bytes = |label: i64| {
            let found = key.params.iter().find(|(known, _)| *known == Label::Int(label));
            found.and_then(|(_, value)| value.as_bytes()).map(Vec::as_slice)
        };
        let verifier = match key.alg {
            Some(Algorithm::Assigned(iana::Algorithm::ES256)) => {
                key.to_sec1_octet_string().ok().filter(|point| point.len() == 65).map(Self::P256)
            }
            Some(Algorithm::Assigned(iana::Algorithm::EdDSA)) => {
                bytes(iana::OkpKeyParameter::X as i64).filter(|point| point.len() == 32).map(Self::Ed25519)
            }
            Some(Algorithm::Assigned(iana::Algorithm::RS256)) => {
                let modulus = bytes(iana::RsaKeyParameter::N as i64).filter(|modulus| modulus.len() >= 256);
                modulus
                    .zip(bytes(iana::RsaKeyParameter::E as i64))
                    .map(|(n, e)| Self::Rsa(RsaPublicKeyComponents { n, e }))
            }
            _ => None,
        };
        verifier.ok_or(Flaw::Algorithm)
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Flaw> {
        match self {
            Self::P256(point) => UnparsedPublicKey::new(&ECDSA_P256_SHA256_ASN1, point).verify(message, signature),
            Self::Ed25519(point) => UnparsedPublicKey::new(&ED25519, point).verify(message, signature),
            Self::Rsa(key) => key.verify(&RSA_PKCS1_2048_8192_SHA256, message, signature),
        }
        .map_err(|_| Flaw::Signature)
    }
}

#[cfg(test)]
mod tests {
    use coset::CoseKeyBuilder;
    use proptest::prelude::*;
    use ring::signature::{Ed25519KeyPair, KeyPair};

    use super::*;

    const ORIGIN: &str = "https://team.example.com";

    fn pair() -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(&[7; 32]).unwrap()
    }

    fn cose_key() -> Vec<u8> {
        let point = Value::Bytes(pair().public_key().as_ref().to_vec());
        let key = CoseKeyBuilder::new_okp_key().algorithm(iana::Algorithm::EdDSA);
        key.param(iana::OkpKeyParameter::X as i64, point).build().to_vec().unwrap()
    }

    /// The client's data and the authenticator's.
    fn parts(kind: &str, flags: u8, count: u32) -> [Vec<u8>; 2] {
        let client = serde_json::json!({"type": kind, "challenge": "abc", "origin": ORIGIN}).to_string();
        [client.into(), [&Sha256::digest("team.example.com")[..], &[flags], &count.to_be_bytes()].concat()]
    }

    fn signed([client, data]: [Vec<u8>; 2]) -> [Vec<u8>; 3] {
        let signature = pair().sign(&[&data[..], &Sha256::digest(&client)].concat());
        [client, data, signature.as_ref().to_vec()]
    }

    fn credential(parts: [Vec<u8>; 3]) -> Credential {
        let mut attestation = Vec::new();
        cbor::into_writer(&Value::Map(vec![("authData".into(), parts[1].clone().into())]), &mut attestation).unwrap();
        let [client_data_json, data, signature] = parts.map(|part| URL_SAFE_NO_PAD.encode(part));
        let response = Response {
            client_data_json,
            attestation_object: Some(URL_SAFE_NO_PAD.encode(attestation)),
            authenticator_data: Some(data),
            signature: Some(signature),
            user_handle: None,
        };
        Credential { id: URL_SAFE_NO_PAD.encode("id"), response }
    }

    fn used(parts: [Vec<u8>; 3], sign_count: i64) -> Result<i64, Flaw> {
        let stored = PublicKey { key: URL_SAFE_NO_PAD.encode(cose_key()), sign_count };
        RelyingParty::at(ORIGIN).unwrap().check_use(&credential(parts), &stored)
    }

    #[test]
    fn passkeys_need_a_host_name_and_a_secure_origin() {
        for url in ["https://team.example.com:8443", "http://localhost:3000", "http://team.localhost"] {
            assert!(RelyingParty::at(url).is_ok(), "{url}");
        }
        for (url, cause) in
            [("http://127.0.0.1:3000", "IP address"), ("https://[::1]", "IP address"), ("http://example.com", "HTTPS")]
        {
            assert!(RelyingParty::at(url).is_err_and(|reason| reason.contains(cause)), "{url}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn any_changed_bit_is_refused(part in 0..3_usize, place in any::<prop::sample::Index>(), bit in 0..8) {
            let mut parts = signed(parts("webauthn.get", 5, 3));
            prop_assert_eq!(used(parts.clone(), 2), Ok(3));
            *place.get_mut(&mut parts[part]) ^= 1_u8 << bit;
            prop_assert!(used(parts, 2).is_err());
        }

        #[test]
        fn it_needs_a_verified_person_and_a_count_that_rises(flags: u8, count in 0..4_u32, stored in 0..4_i64) {
            let expected = match i64::from(count) {
                _ if flags & 5 != 5 => Err(Flaw::Unverified),
                count if count > stored || stored == 0 => Ok(count),
                _ => Err(Flaw::Copied),
            };
            prop_assert_eq!(used(signed(parts("webauthn.get", flags, count)), stored), expected);
        }

        #[test]
        fn a_new_passkey_is_read_whole_or_not_at_all(cut in any::<prop::sample::Index>(), extensions: Vec<u8>) {
            let [client, start] = parts("webauthn.create", 0x45, 0);
            let data = [&start[..], &[0; 16], &[0, 2], b"id", &cose_key()].concat();
            let read = |data| RelyingParty::at(ORIGIN).unwrap().check_new(&credential([client.clone(), data, Vec::new()]));
            prop_assert_eq!(read(data[..cut.index(data.len())].to_vec()), Err(Flaw::Unreadable));
            let key = PublicKey { key: URL_SAFE_NO_PAD.encode(cose_key()), sign_count: 0 };
            prop_assert_eq!(read([data, extensions].concat()), Ok(key));
        }
    }
}
