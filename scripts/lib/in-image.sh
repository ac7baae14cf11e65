#!/usr/bin/env bash
# Stands in for the executable: runs it in a new container of the image, with the caller's MUSTER_ settings.
# Its data stays in the container. buildah needs no engine, and gives it the host's network.
set -euo pipefail

settings=()
for name in "${!MUSTER_@}"; do
  [[ $name == MUSTER_DATA_DIR ]] || settings+=(--env "$name=${!name}")
done
container=$(buildah from --pull-never localhost/muster)
trap 'buildah rm "$container" >/dev/null' EXIT
buildah run --network host "${settings[@]}" "$container" /muster "$@" &
trap 'kill "$!"; wait' TERM INT
wait
