# shellcheck shell=bash
# Folders and small helpers that every script shares.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/muster

# Debian keeps nginx and Apache in /usr/sbin, which only root has on PATH.
export PATH=$cache/tools/bin:$root/node_modules/.bin:$PATH:/usr/sbin

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# step NUMBER OF MINUTES WHAT: announces a step that is long the first time.
step() { say "Step $1 of $2: $4 (about $3 min the first time)"; }

# Each step keeps what it has finished, so the same command goes on from there.
explain_stops() {
  trap 'printf "\n" >&2; say "Interrupted. Run the same command again to go on from here."; exit 130' INT TERM
  trap 'say "Stopped by the error above. Fix it, then run the same command again to go on from here."' ERR
}

have() { command -v "$1" >/dev/null; }

# Prints the comment at the top of the running script.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

usage_error() {
  usage >&2
  exit 2
}

# version_at_least HAVE WANT
version_at_least() { [[ $(printf '%s\n' "$1" "$2" | sort -V | head -n 1) == "$2" ]]; }

# Prints the folder of PostgreSQL's server programs, which Debian keeps off PATH.
postgres_bin() {
  local initdb
  initdb=$(command -v initdb || printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
  [[ -x $initdb ]] && dirname "$(realpath "$initdb")"
}

chromium_bin() { command -v "${MUSTER_CHROMIUM:-chromium}" || command -v "${MUSTER_CHROMIUM:-chromium-browser}"; }
