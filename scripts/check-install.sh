#!/usr/bin/env bash
# Installs the package outside the checkout, from `npm pack` and from a git URL (of the last
# commit), and checks that its command, its pages and its exports work there.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$work"' EXIT

check() {
  cd "$(mktemp -d -p "$work")"
  echo '{ "type": "module" }' >package.json
  npm install --no-audit --no-fund --loglevel=error "$1"

  node_modules/.bin/wakecast serve --port 0 >serve.log &
  server=$!
  url=
  for _ in $(seq 300); do
    url=$(sed -n 's/.*"url":"\([^"]*\)".*"msg":"listening".*/\1/p' serve.log)
    [[ -z $url ]] || break
    sleep 0.1
  done
  node_modules/.bin/wakecast send node_modules/wakecast/recordings/programs/kvm-web.txt.gz --url "$url"
  node_modules/.bin/wakecast report node_modules/wakecast/recordings/programs/qemu-6.12-load.txt.gz --tasks >report.txt
  grep -q nginx report.txt
  node --input-type=module - "$url" <<'JS'
import assert from 'node:assert';
import { Client } from 'wakecast';
const url = process.argv[2];
const { cpus } = await new Client({ url }).nextEvents('kvm-web');
assert.equal(cpus.length, 2);
assert.ok(cpus.some(({ wakeup }) => wakeup));
for (const page of ['/', '/main.js', '/docs', '/openapi.yaml', '/metrics/hosts']) {
  const answer = await fetch(url + page);
  assert.ok(answer.ok && (await answer.text()), page);
}
JS
  test -f node_modules/wakecast/dist/index.d.ts
  kill "$server"
  wait "$server"
  server=
}

(cd "$repo" && npm pack --loglevel=error --pack-destination "$work" >/dev/null)
check "$work"/wakecast-*.tgz
check "git+file://$repo"
echo 'The package works from a tarball and from git.'
