#!/usr/bin/env bash
# Builds the Dockerfile with buildah, runs the image, and gets a prediction from it.
#
#   sudo scripts/check-image.sh                                on a base that it assembles
#   sudo BASE_IMAGE=node:24-slim scripts/check-image.sh        on a base that buildah can pull
#
# It needs no container engine or image registry, only buildah, curl, Node and, to assemble the
# base, debootstrap, micromamba and npm. Set BASE_FOLDER to keep that base for the next run.
set -euo pipefail
cd "$(dirname "$0")/.."

export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
work=$(mktemp -d)
chmod 755 "$work"
container='' runner='' url=''

clean_up() {
  stop_service || true
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT

step() { echo "== $*"; }
fail() { echo "FAILED: $*" >&2; exit 1; }
buildah() { command buildah --root "$work/images" --runroot "$work/run" "$@"; }

# Prints a JavaScript expression of `it`, the JSON on standard input.
pick() { node -p "const it = JSON.parse(require('fs').readFileSync(0)); $1"; }

# Debian with conda-forge's Node 24 and npm, laid out as in the official image.
assemble_base() {
  local root=$1 program cafile
  for program in debootstrap micromamba npm; do
    command -v "$program" >/dev/null ||
      fail "assembling a base needs $program. Install it, or set BASE_IMAGE=node:24-slim"
  done
  [[ -z $(ls -A "$root" 2>/dev/null) ]] || fail "$root holds no whole base. Name an empty folder"
  debootstrap --variant=minbase bookworm "$root" >"$work/debootstrap.log" ||
    fail "debootstrap: $(tail "$work/debootstrap.log")"
  rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/dev/*
  chroot "$root" useradd --uid 1000 --create-home node

  micromamba create --quiet --yes --always-copy --override-channels --channel conda-forge \
    --prefix "$work/node" --relocate-prefix /usr/local nodejs=24

  # The build reaches packages the way that this machine does.
  mkdir -p "$work/node/etc"
  echo "registry=$(npm config get registry)" >"$work/node/etc/npmrc"
  cafile=$(npm config get cafile)
  if [[ -f $cafile ]]; then
    cp "$cafile" "$work/node/etc/npm-ca.pem"
    echo 'cafile=/usr/local/etc/npm-ca.pem' >>"$work/node/etc/npmrc"
  fi

  # Last, since a base that has Node counts as whole.
  rm -rf "$root/usr/local"
  mv "$work/node" "$root/usr/local"
}

make_base_image() {
  local root=${BASE_FOLDER:-$work/base} base
  [[ -x $root/usr/local/bin/node ]] || assemble_base "$root"
  base=$(buildah from scratch)
  buildah add --quiet "$base" "$root" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$base"
  buildah commit --quiet --rm "$base" "$1" >/dev/null
}

# Reads a list from the image's configuration into the array of that name.
read_config() {
  mapfile -t "$1" < <(buildah inspect --type image wakecast | pick "it.Docker.config.$2.join('\n')")
}

# inside [NAME=VALUE]... COMMAND... runs as the image's user, with a folder as its volume.
inside() {
  local options=(--volume "$work/data:/data")
  while [[ $1 == *=* ]]; do options+=(--env "$1") && shift; done
  buildah run "${options[@]}" "$container" -- "$@"
}

# Runs the entrypoint with these arguments. It shares this machine's network, so it gets loopback.
start_service() {
  inside WAKECAST_BIND=127.0.0.1 WAKECAST_PORT=0 "WAKECAST_TOKEN=$token" \
    "${entrypoint[@]}" "$@" >"$work/service.log" 2>&1 &
  runner=$!
  for _ in $(seq 300); do
    url=$(grep -om1 'http://127.0.0.1:[0-9]*' "$work/service.log" | head -1) && return
    kill -0 "$runner" 2>/dev/null || break
    sleep 0.2
  done
  fail "the service did not start: $(cat "$work/service.log")"
}

# buildah does not pass SIGTERM on, so it goes to the service itself: the last of the descendants.
stop_service() {
  [[ $runner ]] || return 0
  local waited=$runner pid=$runner child
  runner=''
  while child=$(pgrep --oldest --parent "$pid"); do pid=$child; done
  kill -TERM "$pid" 2>/dev/null
  wait "$waited"
}

ask() { curl --silent --show-error --fail --header "Authorization: Bearer $token" "$url$1"; }
predict() { ask '/v1/hosts/check/next-event?model=kernel' | pick 'JSON.stringify(it.cpus)'; }

if [[ -z ${BASE_IMAGE:-} ]]; then
  step 'assemble a base'
  BASE_IMAGE=localhost/wakecast-base
  make_base_image "$BASE_IMAGE"
fi

step 'build the Dockerfile'
# The OCI format has no health check.
buildah build --format docker --build-arg "BASE_IMAGE=$BASE_IMAGE" --tag wakecast .
container=$(buildah from wakecast)
declare -a entrypoint command health_check
read_config entrypoint Entrypoint
read_config command Cmd
read_config health_check 'Healthcheck.Test.slice(1)'
token=$(node -p 'crypto.randomUUID()')

step 'it holds Node 24, no root user and no development packages'
install -d "$work/data"
buildah run "$container" -- test -w /data || fail 'its user cannot write to a new volume'
chown "$(inside id -u)" "$work/data"
[[ $(inside node --version) == v24.* ]] || fail 'it is not Node 24'
[[ $(inside id -u) != 0 ]] || fail 'it runs as root'
inside test ! -e node_modules/typescript || fail 'it holds development packages'

step 'without a token it refuses to start'
refusal=$(inside timeout 30 "${entrypoint[@]}" "${command[@]}" 2>&1) && fail 'it started'
[[ $refusal == *--no-auth* ]] || fail "it does not say what to change: $refusal"

step 'with one it predicts, and is healthy'
start_service "${command[@]}"
inside "WAKECAST_TOKEN=$token" "${entrypoint[@]}" \
  send recordings/programs/qemu-6.12-load.txt.gz --url "$url" --host check
before=$(predict)
[[ $(pick 'it.some((cpu) => cpu.wakeup?.at)' <<<"$before") == true ]] || fail "no prediction: $before"
inside "WAKECAST_PORT=${url##*:}" "${health_check[@]}" || fail 'the health check fails'
for page in / /docs /openapi.yaml; do ask "$page" >/dev/null; done

step 'it stops on SIGTERM, and its volume keeps the answer'
stop_service || fail 'it did not stop cleanly'
inside "WAKECAST_PORT=${url##*:}" "${health_check[@]}" 2>/dev/null && fail 'stopped, but healthy'
start_service "${command[@]}"
[[ $(predict) == "$before" ]] || fail 'the answer changed'
stop_service

step 'its other commands run'
inside "${entrypoint[@]}" agent --help >/dev/null
start_service demo
for _ in $(seq 100); do
  [[ $(ask /v1/hosts | pick 'it.hosts.some((host) => host.now > 0)') == true ]] && demo_runs=1 && break
  sleep 0.2
done
[[ ${demo_runs:-} ]] || fail "the demo sends nothing: $(cat "$work/service.log")"
stop_service

echo "The image works. Its prediction: $before"
