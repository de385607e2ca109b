#!/usr/bin/env bash
# Rescores a Kaldi decode directory into a new one. No Kaldi program is needed.

help_message="Usage: $0 [options] <model> <lang-or-graph> <data> <in-decode> <out-decode>
 e.g.: $0 exp/rescore/model exp/tri3/graph data/test exp/tri3/decode_test{,_rescored}
Options:
  --N N                  distinct hypotheses to take from each lattice; the model's by default
  --inv-acwt WEIGHT      LM weight at which they are taken; the model's by default
  --word-penalty COST    word insertion penalty at which they are taken; the model's by default
  --encoding NAME        encoding of words.txt, ids and transcripts that are not UTF-8
  --column NAME=TABLE    join an 'utt-rank cost' table that the model was trained with; repeatable
  --cmd 'run.pl'         a Kaldi launcher; without one, the jobs run here in parallel
  --max-jobs-run CORES   how many run here at once
  --shard K/M            only rescore jobs K, K+M, ...; then run once without it, to finish
  --stage 1              1 rescores, 2 scores, 3 makes the table over N, 4 compares with Kaldi
  --skip-scoring false   stop after stage 1, for data without transcripts
  --min-lmwt 7  --max-lmwt 17  --word-ins-penalty 0.0,0.5,1.0    the scoring grid
  --config FILE          a shell file that sets any of these"

options="N inv_acwt word_penalty encoding column cmd max_jobs_run shard stage skip_scoring"
options+=" min_lmwt max_lmwt word_ins_penalty"
N=
inv_acwt=
word_penalty=
encoding=
column=()
cmd=
max_jobs_run=$(getconf _NPROCESSORS_ONLN)
shard=
stage=1
skip_scoring=false
min_lmwt=7
max_lmwt=17
word_ins_penalty=0.0,0.5,1.0

echo "$0 $*"
# shellcheck source=/dev/null
[ ! -f ./path.sh ] || . ./path.sh
# shellcheck source=SCRIPTDIR/common.sh
. "$(dirname "$(readlink -f "$0")")/common.sh" || exit 1
parse_options "$@"
if [ ${#positional[@]} -ne 5 ]; then
  echo "$help_message" >&2
  exit 1
fi
model=${positional[0]}
words=${positional[1]}/words.txt
data=${positional[2]}
in=${positional[3]}
out=${positional[4]}

need_rescore
check_drawing
need_stage "$stage"
need_whole_number --max-jobs-run "$max_jobs_run"
need_files "$model/model.json" "$words" "$in/num_jobs"
$skip_scoring || need_files "$data/text"
[ ! "$in" -ef "$out" ] || fail "the output directory must not be the input directory"
jobs=$(tr -d '[:space:]' <"$in/num_jobs")
need_whole_number "$in/num_jobs" "$jobs"
mkdir -p "$out/log" || exit 1

files=(--words "$words")
[ -z "$encoding" ] || files+=(--encoding "$encoding")
reading=("${files[@]}")
[ -z "$N" ] || reading+=(-n "$N")
[ -z "$scale" ] || reading+=(--acoustic-scale "$scale")
[ -z "$word_penalty" ] || reading+=(--word-penalty "$word_penalty")
for table in "${column[@]}"; do reading+=(--column "$table"); done

# Runs a command with its messages in a log, and shows them too.
logged() {
  local log=$out/log/$1.log
  shift
  "$@" 2>"$log" || { cat "$log" >&2 && fail "failed; see $log"; }
  cat "$log" >&2
}

if [ -n "$shard" ]; then
  logged "shard.${shard//[^0-9]/_}" \
    rescore kaldi rescore "$model" "$in" "$out" "${reading[@]}" --shard "$shard"
  exit 0
fi

if [ "$stage" -le 1 ]; then
  echo "$0: rescoring $jobs job(s); the logs are $out/log/rescore.*.log"
  {
    command_line kaldi rescore "$model" "$in" "$out" "${reading[@]}"
    echo "--shard \"\$1/$jobs\""
  } >"$out/log/rescore.sh"
  run_jobs "$out/log" rescore "$jobs" "$max_jobs_run"
fi

# At every stage, so that nothing made by another model or with other options is scored.
logged collect rescore kaldi collect "$model" "$in" "$out" "${reading[@]}"
$skip_scoring && exit 0

filters=()
for side in ref hyp; do
  for filter in local/wer_output_filter "local/wer_${side}_filter"; do
    [ ! -x "$filter" ] || filters+=("--$side-filter" "$filter")
  done
done

if [ "$stage" -le 2 ]; then
  scoring=(--min-lmwt "$min_lmwt" --max-lmwt "$max_lmwt" --word-ins-penalty "$word_ins_penalty")
  [ ! -f "$data/utt2spk" ] || scoring+=(--utt2spk "$data/utt2spk")
  logged score rescore kaldi score "$out" "$data/text" "${files[@]}" "${scoring[@]}" "${filters[@]}"
fi

if [ "$stage" -le 3 ]; then
  [ ! -f "$data/meaning" ] || reading+=(--meaning "$data/meaning")
  logged over_n rescore kaldi over-n "$model" "$in" "$data/text" "${reading[@]}" \
    -o "$out/scoring_kaldi/over_n.csv"
fi

if [ "$stage" -le 4 ]; then
  # The messages go to the log alone: scoring has shown them, and the result must come last.
  log=$out/log/compare.log
  rescore kaldi compare "$model" "$in" "$out" "$data/text" "${files[@]}" "${filters[@]}" \
    2>"$log" || { cat "$log" >&2 && fail "failed; see $log"; }
fi
