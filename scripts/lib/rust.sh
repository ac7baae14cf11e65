# shellcheck shell=bash
# Chooses the Rust toolchains and their flags, and builds the two halves. Needs common.sh.

wasm_target=wasm32-unknown-unknown
oldest_rust=1.95.0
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
  touch -c "$root/build.rs" "$root/src/lib.rs" "$root/src/main.rs" "$root/tests/suite/main.rs"
  echo "$root" >"$marker"
}

# Call it after scripts/setup.
use_rust() {
  export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$cache/target}
  [[ $CARGO_TARGET_DIR == /* ]] || CARGO_TARGET_DIR=$PWD/$CARGO_TARGET_DIR
  claim_build_cache
}

# cargo-leptos needs a newer compiler than Muster itself does.
ask_rust_for_tools() { oldest_rust=1.96.0; }

# Points this shell at a toolchain that has the WebAssembly target.
use_wasm_rust() {
  export CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS=''
  if own_rust_is_ready; then return; fi
  export PATH=$debian_bin:$PATH
  CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS=--sysroot=$(debian_sysroot)
}

# Cargo for the server. The user's own Rust comes first even if it lacks the WebAssembly target,
# as rustup's compiler is much faster than Debian's. Both halves have the flag that cargo-leptos sets.
server_cargo() (
  cd "$root" || exit
  # shellcheck disable=SC2030 # It is meant for this subshell alone.
  rust_is_new_enough rustc || export PATH=$debian_bin:$PATH
  export "CARGO_TARGET_$(rust_fact rustc host | tr 'a-z-' 'A-Z_')_RUSTFLAGS=--cfg erase_components"
  cargo "$@"
)

# browser_cargo COMMAND [ARGUMENT...], in the folder where cargo-leptos builds the same.
browser_cargo() (
  cd "$root" || exit
  use_wasm_rust
  # shellcheck disable=SC2030 # It is meant for this subshell alone.
  CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS+=' --cfg erase_components'
  cargo "$1" --locked --lib --target $wasm_target --target-dir "$CARGO_TARGET_DIR/front" \
    --no-default-features --features hydrate "${@:2}"
)

# Builds the browser's half for development, and tells build.rs where it is.
build_wasm() {
  browser_cargo build
  export MUSTER_WASM=$CARGO_TARGET_DIR/front/$wasm_target/debug/muster.wasm
}
