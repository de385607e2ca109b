#!/usr/bin/env bash
# Sourced. `use_environment NAME [EXTRAS]` makes .venv-NAME in the checkout, with rescore installed
# from it, and puts it on PATH. Set PYTHON to choose the interpreter.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)

use_environment() {
  local folder=$root/.venv-$1 package=.${2:+[$2]} python=${PYTHON:-python3} wanted
  wanted="$root $package $(cksum <"$root/pyproject.toml")"
  if [[ ! -f $folder/installed || $(<"$folder/installed") != "$wanted" ]]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "rescore needs Python 3.11 or later; set PYTHON to one" >&2
      return 2
    fi
    echo "Installing rescore into $folder" >&2
    "$python" -m venv --clear "$folder"
    (cd "$root" && "$folder/bin/python" -m pip install -q --disable-pip-version-check -e "$package")
    echo "$wanted" >"$folder/installed"
  fi
  export PATH=$folder/bin:$PATH
}
