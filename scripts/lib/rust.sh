# shellcheck shell=bash
# Chooses the Rust toolchain and its flags, and builds the two halves. Needs common.sh.

wasm_target=wasm32-unknown-unknown
# cargo-leptos needs a newer compiler than Muster itself does.
oldest_rust=1.96.0
debian_bin=$cache/debian-bin

# rust_fact RUSTC NAME: one line of `rustc -vV`.
rust_fact() { "$1" -vV | sed -n "s/^$2: //p"; }

rust_is_new_enough() { have "$1" && version_at_least "$(rust_fact "$1" release)" "$oldest_rust"; }

own_rust_is_ready() {
  rust_is_new_enough rustc && compgen -G "$(rustc --print target-libdir --target $wasm_target)/libstd-*" >/dev/null
}

debian_sysroot() { echo "$cache/sysroot-$(rust_fact "$debian_bin/rustc" release)"; }

debian_rust_is_ready() { rust_is_new_enough "$debian_bin/rustc" && [[ -d $(debian_sysroot) ]]; }

# Cargo judges freshness by file times and does not tell checkouts apart, so in a shared cache it
# would take another checkout's newer build for this one's.
claim_build_cache() {
  local marker=$CARGO_TARGET_DIR/checkout
  [[ -f $marker && $(<"$marker") == "$root" ]] && return
  mkdir -p "$CARGO_TARGET_DIR"
  touch -c "$root/build.rs" "$root/src/lib.rs"
  echo "$root" >"$marker"
}

# Exports the environment that `cargo leptos` wants. Call it after scripts/setup.
use_rust() {
  local host
  wasm_flags='' host_flags=''
  if ! own_rust_is_ready; then
    export PATH=$debian_bin:$PATH
    wasm_flags=--sysroot=$(debian_sysroot)
  fi
  if [[ $OSTYPE == linux* ]] && have ld.lld; then host_flags=-Clink-arg=-fuse-ld=lld; fi
  host=$(rust_fact rustc host | tr 'a-z-' 'A-Z_')
  host_flags_variable=CARGO_TARGET_${host}_RUSTFLAGS

  export CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS=$wasm_flags
  export "$host_flags_variable=$host_flags"
  export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$cache/target}
  [[ $CARGO_TARGET_DIR == /* ]] || CARGO_TARGET_DIR=$PWD/$CARGO_TARGET_DIR
  claim_build_cache
}

# Plain cargo with the flag that cargo-leptos adds to development builds, so both share one cache.
dev_cargo() (
  cd "$root" || exit
  export "$host_flags_variable=${host_flags:+$host_flags }--cfg erase_components"
  export CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS="${wasm_flags:+$wasm_flags }--cfg erase_components"
  cargo "$@"
)

# build_site FOLDER [--release]
build_site() (
  cd "$root" || exit
  LEPTOS_SITE_ROOT=$1 cargo leptos build --frontend-only --cargo-locked "${@:2}"
)

# Builds both halves for development, and exports where they are.
build_for_development() {
  export LEPTOS_SITE_ROOT=$CARGO_TARGET_DIR/site MUSTER_BIN=$CARGO_TARGET_DIR/debug/muster
  say "Building the browser's half"
  build_site "$LEPTOS_SITE_ROOT"
  say "Building the server"
  dev_cargo build --locked
}
