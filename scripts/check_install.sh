#!/usr/bin/env bash
# Installs rescore into a new environment outside the checkout, and runs the demo there.
# Usage: scripts/check_install.sh wheel|git      `git` takes what is committed
set -euo pipefail

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"${PYTHON:-python3}" -m venv env
pip=(env/bin/python -m pip -q --disable-pip-version-check)

case ${1:-} in
  wheel)
    # From a copy, so that nothing left by an earlier build can get in.
    mkdir source
    git -C "$root" ls-files -z | tar -C "$root" --null -T - -cf - | tar -C source -xf -
    "${pip[@]}" wheel --no-deps -w dist ./source
    "${pip[@]}" install dist/*.whl
    ;;
  git) "${pip[@]}" install "git+file://${root// /%20}" ;;
  *)
    echo "usage: $0 wheel|git" >&2
    exit 2
    ;;
esac

SECONDS=0
env/bin/rescore demo -o demo >/dev/null
test -s demo/report.html
test -f env/lib/python*/site-packages/rescore/py.typed
echo "The demo runs from the $1 install, in $SECONDS s with compilation."
