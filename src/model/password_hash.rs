//! The forms that a stored password hash can have: Muster's own, and those that accounts bring along.

use argon2::{Algorithm, Argon2, Params, Version, password_hash::phc::PasswordHash};
use base64::{Engine, engine::general_purpose::STANDARD};
use pbkdf2::pbkdf2_hmac;
use subtle::ConstantTimeEq;

// Anyone who knows an address can make the server compute its hash, so each is kept to a second or two.
const MOST_BCRYPT_COST: u32 = 14;
const MOST_PBKDF2_ITERATIONS: u32 = 3_000_000;
/// In KiB.
const MOST_ARGON2_MEMORY: u32 = 256 * 1024;
/// Memory times passes.
const MOST_ARGON2_WORK: u64 = 1024 * 1024;
const MOST_ARGON2_LANES: u32 = 16;
const LONGEST: usize = 512;

const UNKNOWN: &str = "This is not a known form of password hash. Use bcrypt ($2a$, $2b$ or $2y$), Argon2, \
                       Django’s PBKDF2 or Better Auth’s scrypt.";

pub enum StoredHash {
    Argon2 {
        algorithm: Algorithm,
        version: Version,
        params: Params,
        salt: Vec<u8>,
        key: Vec<u8>,
    },
    Bcrypt(String),
    /// Django's, with SHA-1 or SHA-256 as the length of its key says.
    Pbkdf2 {
        iterations: u32,
        salt: String,
        key: Vec<u8>,
    },
    /// Better Auth's, whose costs are fixed and whose salt is its hex text.
    Scrypt {
        salt: String,
        key: Vec<u8>,
    },
}

impl StoredHash {
    /// A refusal never repeats the hash.
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.len() > LONGEST || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(UNKNOWN.into());
        }
        match text.split('$').collect::<Vec<_>>().as_slice() {
            ["", "2a" | "2b" | "2y", ..] => bcrypt(text),
            // Django writes the algorithm's family in front.
            ["" | "argon2", "argon2id" | "argon2i" | "argon2d", ..] => argon2(text.trim_start_matches("argon2")),
            ["pbkdf2_sha256", rest @ ..] => pbkdf2(rest, 32),
            ["pbkdf2_sha1", rest @ ..] => pbkdf2(rest, 20),
            _ => scrypt(text).ok_or_else(|| UNKNOWN.into()),
        }
    }

    /// Takes as long as the hash's cost says.
    pub fn matches(&self, password: &[u8]) -> bool {
        let derives = |key: &[u8], derive: &dyn Fn(&mut [u8]) -> bool| {
            let mut derived = vec![0; key.len()];
            derive(&mut derived) && derived.ct_eq(key).into()
        };
        match self {
            Self::Bcrypt(text) => bcrypt::verify(password, text).unwrap_or(false),
            Self::Argon2 { algorithm, version, params, salt, key } => derives(key, &|out| {
                Argon2::new(*algorithm, *version, params.clone()).hash_password_into(password, salt, out).is_ok()
            }),
            Self::Pbkdf2 { iterations, salt, key } => derives(key, &|out| {
                let derive = if out.len() == 20 { pbkdf2_hmac::<sha1::Sha1> } else { pbkdf2_hmac::<sha2::Sha256> };
                derive(password, salt.as_bytes(), *iterations, out);
                true
            }),
            Self::Scrypt { salt, key } => derives(key, &|out| {
                scrypt::Params::new(14, 16, 1)
                    .is_ok_and(|params| scrypt::scrypt(password, salt.as_bytes(), &params, out).is_ok())
            }),
        }
    }
}

fn damaged(form: &str) -> String {
    format!("This {form} hash is damaged or cut short. Export it again.")
}

fn too_costly(what: &str) -> String {
    format!("This hash costs too much to check: {what}. Leave it out, and the person sets a password by email.")
}

fn bcrypt(text: &str) -> Result<StoredHash, String> {
    match text.parse::<bcrypt::HashParts>().map(|parts| parts.get_cost()) {
        Ok(4..=MOST_BCRYPT_COST) => Ok(StoredHash::Bcrypt(text.to_owned())),
        Ok(cost @ 4..) => Err(too_costly(&format!("its bcrypt cost is {cost}, and the limit is {MOST_BCRYPT_COST}"))),
        _ => Err(damaged("bcrypt")),
    }
}

fn argon2(text: &str) -> Result<StoredHash, String> {
    let read = || {
        let hash = PasswordHash::new(text).ok()?;
        let names_costs = ["m", "t", "p"].into_iter().all(|name| hash.params.get(name).is_some());
        let params = Params::try_from(&hash).ok().filter(|params| names_costs && params.keyid().is_empty())?;
        // The reference implementation wrote no version before 1.3.
        let version = hash.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?;
        let (salt, key) = (hash.salt?.as_ref().to_vec(), hash.hash?.as_bytes().to_vec());
        Some((hash.algorithm.as_str().parse().ok()?, version, params, salt, key))
    };
    let (algorithm, version, params, salt, key) = read().ok_or_else(|| damaged("Argon2"))?;
    let (memory, passes, lanes) = (params.m_cost(), params.t_cost(), params.p_cost());
    if memory > MOST_ARGON2_MEMORY
        || u64::from(memory) * u64::from(passes) > MOST_ARGON2_WORK
        || lanes > MOST_ARGON2_LANES
    {
        return Err(too_costly(&format!(
            "it has m={memory}, t={passes} and p={lanes}, and the limits are {MOST_ARGON2_MEMORY} for m, \
             {MOST_ARGON2_WORK} for m times t, and {MOST_ARGON2_LANES} for p"
        )));
    }
    Ok(StoredHash::Argon2 { algorithm, version, params, salt, key })
}

fn pbkdf2(parts: &[&str], key_length: usize) -> Result<StoredHash, String> {
    let [iterations, salt, key] = parts else { return Err(damaged("PBKDF2")) };
    let key = STANDARD.decode(key).ok().filter(|key| key.len() == key_length && !salt.is_empty());
    let (iterations, key) =
        iterations.parse::<u64>().ok().filter(|count| *count > 0).zip(key).ok_or_else(|| damaged("PBKDF2"))?;
    match u32::try_from(iterations) {
        Ok(iterations @ ..=MOST_PBKDF2_ITERATIONS) => Ok(StoredHash::Pbkdf2 { iterations, salt: (*salt).into(), key }),
        _ => Err(too_costly(&format!("it has {iterations} iterations, and the limit is {MOST_PBKDF2_ITERATIONS}"))),
    }
}

fn scrypt(text: &str) -> Option<StoredHash> {
    let (salt, key) = text.split_once(':')?;
    let (salt_bytes, key) = (hex::decode(salt).ok()?, hex::decode(key).ok()?);
    (salt_bytes.len() == 16 && key.len() == 64).then(|| StoredHash::Scrypt { salt: salt.into(), key })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn exactly_the_costs_within_the_limits_pass(
            cost in 0..32_u32,
            iterations in 0..2 * MOST_PBKDF2_ITERATIONS,
            (memory, passes, lanes) in (256..400_000_u64, 1..12_u64, 1..24_u32),
        ) {
            let passes_as = |text: String| StoredHash::parse(&text).is_ok();
            prop_assert_eq!(passes_as(format!("$2b${cost:02}${}", ".".repeat(53))), (4..=14).contains(&cost));
            let django = format!("pbkdf2_sha256${iterations}$salt${}", STANDARD.encode([0; 32]));
            prop_assert_eq!(passes_as(django), (1..=3_000_000).contains(&iterations));
            let phc = format!("$argon2id$v=19$m={memory},t={passes},p={lanes}${}${}", "A".repeat(22), "A".repeat(43));
            prop_assert_eq!(passes_as(phc), memory <= 262_144 && memory * passes <= 1_048_576 && lanes <= 16);
        }

        #[test]
        fn noise_is_refused_and_not_repeated(
            start in r"(\$2[abxy]\$|\$argon2id\$|argon2\$argon2i\$|pbkdf2_sha256\$|pbkdf2_sha1\$|)",
            rest in r"[\$:=,a-z0-9é]{12,50}",
        ) {
            let refusal = StoredHash::parse(&format!("{start}{rest}")).err();
            prop_assert!(refusal.is_some_and(|refusal| !refusal.contains(&rest)));
        }
    }
}
