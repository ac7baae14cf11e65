# shellcheck shell=bash
# A private, throwaway PostgreSQL. Needs common.sh.

# PostgreSQL refuses to run as root.
as_postgres() (
  cd "$postgres_dir" || exit
  if ((EUID == 0)); then runuser -u nobody -- "$@"; else "$@"; fi
)

stop_postgres() {
  if [[ -f $postgres_dir/data/postmaster.pid ]]; then
    as_postgres "$MUSTER_TEST_POSTGRES_BIN/pg_ctl" stop --silent -D data -m immediate || true
  fi
  rm -rf "$postgres_dir"
}

# start_postgres on|off: whether commits reach the disk. The server stops when the script exits.
start_postgres() {
  local port collation=()
  MUSTER_TEST_POSTGRES_BIN=$(postgres_bin)
  postgres_dir=$(mktemp -d "${TMPDIR:-/tmp}/muster-postgres.XXXXXX")
  trap stop_postgres EXIT
  if ((EUID == 0)); then chown nobody "$postgres_dir"; fi

  # Real databases sort by language. Byte order would hide where they differ from SQLite.
  if [[ $("$MUSTER_TEST_POSTGRES_BIN/initdb" --help) == *--icu-locale* ]]; then
    collation=(--locale-provider=icu --icu-locale=en-US)
  fi
  as_postgres "$MUSTER_TEST_POSTGRES_BIN/initdb" -D data -U postgres --auth=trust --no-sync \
    --encoding=UTF8 --locale=C "${collation[@]}" >/dev/null

  for _ in {1..10}; do
    # Below the range that the system hands to outgoing connections.
    port=$((20000 + RANDOM % 10000))
    if as_postgres "$MUSTER_TEST_POSTGRES_BIN/pg_ctl" start --silent --wait -D data -l log -o \
      "-p $port -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c max_connections=300 -c fsync=$1"; then
      export MUSTER_TEST_POSTGRES_BIN MUSTER_TEST_POSTGRES_URL=postgres://postgres@127.0.0.1:$port/postgres
      return
    fi
  done
  cat "$postgres_dir/log" >&2
  die "PostgreSQL did not start."
}
