#!/usr/bin/env bash
# Trains KANKEI, and prints its accuracy under each of the paper's settings.
set -euo pipefail

if [ $# -lt 2 ]; then
  echo "usage: $0 <data> <output> [options of rescore run]" >&2
  echo "<data> holds the files train and dev, with lines 'id verb noun preposition object N|V'." >&2
  exit 2
fi

data=$1
output=$2
shift 2
exec rescore run "$(dirname "$0")/../../conf/attachment.yaml" --data "$data" -o "$output" "$@"
