//! Embeds the browser's half when `MUSTER_EMBED_SITE` names a built site. `scripts/build` sets it.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(embedded_site)");
    println!("cargo::rerun-if-env-changed=MUSTER_EMBED_SITE");
    println!("cargo::rerun-if-changed=migrations");
    let Ok(site) = env::var("MUSTER_EMBED_SITE") else { return };

    // Hashed here, so that a start need not read the files into memory.
    let mut hasher = DefaultHasher::new();
    for name in ["muster.js", "muster.wasm", "muster.css"] {
        let path = format!("{site}/pkg/{name}");
        println!("cargo::rerun-if-changed={path}");
        fs::read(&path).unwrap_or_else(|error| panic!("cannot read {path}: {error}")).hash(&mut hasher);
    }
    println!("cargo::rustc-cfg=embedded_site");
    println!("cargo::rustc-env=MUSTER_SITE_HASH={:x}", hasher.finish());
}
