#!/usr/bin/env bash
# Runs the tests in a virtual environment of their own. Arguments go to pytest.
# Tests on public corpora run if RESCORE_TEST_DATA names their folder, and those against KenLM,
# sclite and Chromium if these are installed. RESCORE_EXTRAS=test,peers builds KenLM, and
# RESCORE_EXTRAS=test,neural installs PyTorch and a small model for the neural scorer's tests.
set -euo pipefail

# shellcheck source=scripts/environment.sh
source "$(dirname -- "$0")/environment.sh"
use_environment test "${RESCORE_EXTRAS:-test}"
cd "$root"
OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 exec python -m pytest -q -n 2 --dist loadfile "$@"
