#!/usr/bin/env bash
# Installs rescore into a virtual environment of its own and runs the demo.
# Usage: recipes/demo/run.sh [OUT]      OUT is exp/demo by default
set -euo pipefail

# shellcheck source=scripts/environment.sh
source "$(dirname -- "$0")/../../scripts/environment.sh"
use_environment demo
rescore demo -o "${1:-exp/demo}"
printf 'To use rescore in this shell: source %q\n' "$root/.venv-demo/bin/activate" >&2
