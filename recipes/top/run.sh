#!/usr/bin/env bash
# Trains a grammar and a reranker on TOP's meaning trees, scores dev, and prints the papers' tables.
set -euo pipefail

if [ $# -lt 2 ]; then
  echo "usage: $0 <data> <output> [options of rescore run]" >&2
  echo "<data> holds train.trees and dev.trees, a bracketed tree a line." >&2
  echo "--set rerank.paper_tables=false skips the slow cross-validated tables." >&2
  exit 2
fi

data=$1
output=$2
shift 2
exec rescore run "$(dirname "$0")/../../conf/top.yaml" --data "$data" -o "$output" "$@"
