#!/usr/bin/env bash
# DSTC2 from the official release: convert it, train, sweep, and report on dev and test.
#
# DATA is the folder where dstc2_traindev.tar.gz, dstc2_scripts.tar.gz and, if you have it,
# dstc2_test.tar.gz were unpacked, or a folder that convert.py wrote. Further arguments go to
# `rescore run`.
set -euo pipefail

if [[ $# -lt 2 ]]; then
  echo "usage: $0 DATA OUT [options of rescore run]" >&2
  exit 2
fi
here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
data=$1
out=$2
shift 2

if [[ ! -f $data/classes.yaml ]]; then
  python3 "$here/convert.py" -- "$data" "$out/data"
  data=$out/data
fi

splits=()
for split in train dev test; do
  if [[ -f $data/$split/nbest.jsonl ]]; then
    files="nbest: $split/nbest.jsonl, text: $split/text, meaning: $split/meaning"
    splits+=(--set "$split={$files, speakers: $split/utt2spk}")
  else
    splits+=(--set "$split=")
  fi
done

rescore run "$here/../../conf/dstc2.yaml" --data "$data" -o "$out" "${splits[@]}" "$@"
