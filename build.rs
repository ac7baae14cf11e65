//! Embeds the browser's half in the executable. It comes from the first of these:
//!
//! 1. `MUSTER_EMBED_SITE`: a site that cargo-leptos has built. `scripts/build` sets it.
//! 2. `MUSTER_WASM`: the compiled module, or `none` for no browser's half. `scripts/run` sets it.
//! 3. A build of its own, if the WebAssembly target is installed. This serves `cargo install`.
//!
//! The last two need the feature `site`.

use std::{
    env,
    error::Error,
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FILES: [&str; 3] = ["muster.js", "muster.wasm", "muster.css"];

fn main() -> Result<()> {
    println!("cargo::rustc-check-cfg=cfg(embedded_site)");
    println!("cargo::rerun-if-env-changed=MUSTER_EMBED_SITE");
    let given = env::var_os("MUSTER_EMBED_SITE").map(PathBuf::from);
    if let Some(site) = &given {
        println!("cargo::rerun-if-changed={}", site.display());
    }
    #[cfg(feature = "site")]
    let given = if given.is_some() { given } else { site::make()? };
    let Some(site) = given else { return Ok(()) };

    // Hashed here, so that a start need not read the files into memory.
    let mut hasher = DefaultHasher::new();
    for path in FILES.map(|name| site.join("pkg").join(name)) {
        fs::read(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?.hash(&mut hasher);
    }
    println!("cargo::rustc-cfg=embedded_site");
    println!("cargo::rustc-env=MUSTER_SITE={}", site.display());
    println!("cargo::rustc-env=MUSTER_SITE_HASH={:x}", hasher.finish());
    Ok(())
}

#[cfg(feature = "site")]
mod site {
    use std::{
        env, fs,
        io::Write,
        path::{Path, PathBuf},
        process::Command,
    };

    use flate2::{Compression, write::GzEncoder};

    use super::{FILES, Result};

    const TARGET: &str = "wasm32-unknown-unknown";

    pub fn make() -> Result<Option<PathBuf>> {
        println!("cargo::rerun-if-env-changed=MUSTER_WASM");
        let (out, is_release) = (PathBuf::from(env::var("OUT_DIR")?), env::var("PROFILE")? == "release");
        let module = match env::var_os("MUSTER_WASM").map(PathBuf::from) {
            Some(module) if module == Path::new("none") => return Ok(None),
            Some(module) => {
                println!("cargo::rerun-if-changed={}", module.display());
                module
            }
            None => match compile(&out.join("target"), is_release) {
                Ok(module) => module,
                Err(cause) => {
                    println!("cargo::warning=Muster's pages will be plain forms: {cause}");
                    return Ok(None);
                }
            },
        };
        println!("cargo::rerun-if-changed=style/built.css");
        bind(&module, &out.join("pkg"), is_release)?;
        Ok(Some(out))
    }

    fn compile(folder: &Path, is_release: bool) -> Result<PathBuf> {
        println!("cargo::rerun-if-changed=src");
        let flags = env::var("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS").unwrap_or_default();
        let mut rustc = Command::new(env::var("RUSTC")?);
        let libraries =
            rustc.args(["--print=target-libdir", "--target", TARGET]).args(flags.split_whitespace()).output()?;
        if !Path::new(String::from_utf8(libraries.stdout)?.trim()).is_dir() {
            return Err(format!("run `rustup target add {TARGET}`, then build again").into());
        }
        // Both halves must agree on this.
        let erasure = env::var_os("CARGO_CFG_ERASE_COMPONENTS").map_or("", |_| " --cfg erase_components");
        let (profile, output) = if is_release { ("wasm-release", "wasm-release") } else { ("dev", "debug") };
        let status = Command::new(env::var("CARGO")?)
            .args(["build", "--locked", "--lib", "--no-default-features", "--features=hydrate"])
            .args(["--target", TARGET, "--profile", profile, "--target-dir"])
            .arg(folder)
            .env("RUSTFLAGS", flags + erasure)
            .env_remove("CARGO_ENCODED_RUSTFLAGS")
            .env_remove("RUSTC_WORKSPACE_WRAPPER")
            .status()?;
        if status.success() {
            Ok(folder.join(TARGET).join(output).join("muster.wasm"))
        } else {
            Err("the WebAssembly did not compile; `cargo build -vv` says why".into())
        }
    }

    /// Does what the `wasm-bindgen` command would. An empty `.br` or `.gz` file means that there is none.
    fn bind(module: &Path, folder: &Path, is_release: bool) -> Result<()> {
        let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
        bindgen.input_path(module).web(true)?.demangle(false).remove_name_section(true).generate(folder)?;
        fs::rename(folder.join("muster_bg.wasm"), folder.join("muster.wasm"))?;
        fs::copy("style/built.css", folder.join("muster.css"))?;
        for name in FILES {
            let mut packed = Vec::new();
            if is_release {
                let mut encoder = GzEncoder::new(&mut packed, Compression::best());
                encoder.write_all(&fs::read(folder.join(name))?)?;
                encoder.finish()?;
            }
            fs::write(folder.join(format!("{name}.gz")), packed)?;
            fs::write(folder.join(format!("{name}.br")), [])?;
        }
        Ok(())
    }
}
