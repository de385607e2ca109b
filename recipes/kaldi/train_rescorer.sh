#!/usr/bin/env bash
# Trains a model for rescore_nbest.sh from a data directory and a decode of held-out data.

help_message="Usage: $0 [options] <train-data> <lang-or-graph> <dev-data> <dev-decode> <dir>
 e.g.: $0 data/train exp/tri3/graph data/dev exp/tri3/decode_dev exp/rescore
The scorers learn from <train-data>/text and the weights from the decode. The model is <dir>/model.
A data directory may also hold utt2spk and meaning.
Options:
  --N N                  distinct hypotheses to take from each lattice; chosen on dev by default
  --inv-acwt WEIGHT      LM weight at which they are taken; tuned on dev by default
  --word-penalty COST    word insertion penalty at which they are taken; tuned with the LM weight
  --encoding NAME        encoding of words.txt, ids and transcripts that are not UTF-8
  --objective auto       wer, sentence or meaning; auto is meaning if there are meanings, else wer
  --train-decode DIR     a decode of <train-data>, to learn from the recogniser's errors too
  --column NAME=TABLE    join an 'utt-rank cost' table of the decoded utterances; repeatable
  --set KEY=VALUE        any key of the configuration; repeatable
  --cmd 'run.pl'         a Kaldi launcher; without one, training runs here
  --stage 1              1 trains, 2 rescores the dev decode into <dir>/decode_dev and scores it
  --skip-scoring false   stop after stage 1
  --config FILE          a shell file that sets any of these"

options="N inv_acwt word_penalty encoding objective train_decode column set cmd stage skip_scoring"
N=
inv_acwt=
word_penalty=
encoding=
objective=auto
train_decode=
column=()
set=()
cmd=
stage=1
skip_scoring=false

echo "$0 $*"
# shellcheck source=/dev/null
[ ! -f ./path.sh ] || . ./path.sh
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=SCRIPTDIR/common.sh
. "$here/common.sh" || exit 1
parse_options "$@"
if [ ${#positional[@]} -ne 5 ]; then
  echo "$help_message" >&2
  exit 1
fi
train=${positional[0]}
lang=${positional[1]}
dev=${positional[2]}
decode=${positional[3]}
dir=${positional[4]}

need_rescore
check_drawing
need_stage "$stage"
need_files "$train/text" "$lang/words.txt" "$dev/text" "$decode/num_jobs"
mkdir -p "$dir/log" || exit 1

quoted() {
  local mark="'"
  echo "$mark${1//$mark/$mark$mark}$mark"
}

# describe_split <name> <data> [<decode>]; training finds utt2spk beside the text by itself.
describe_split() {
  echo "$1:"
  echo "  text: $(quoted "$2/text")"
  [ ! -f "$2/meaning" ] || echo "  meaning: $(quoted "$2/meaning")"
  [ -n "$3" ] || return 0
  echo "  nbest: $(quoted "$3")"
  [ ${#column[@]} -eq 0 ] || echo "  columns:"
  for table in "${column[@]}"; do echo "    $(quoted "${table%%=*}"): $(quoted "${table#*=}")"; done
}

if [ "$stage" -le 1 ]; then
  {
    echo "# Paths start at the recipe directory: pass it as --data."
    echo "objective: $(quoted "$objective")"
    describe_split train "$train" "$train_decode"
    describe_split dev "$dev" "$decode"
    echo "lists:"
    echo "  words: $(quoted "$lang/words.txt")"
    [ -z "$N" ] || echo "  n: $N"
    [ -z "$scale" ] || echo "  acoustic_scale: $scale"
    [ -z "$word_penalty" ] || echo "  word_penalty: $word_penalty"
    [ -z "$encoding" ] || echo "  encoding: $(quoted "$encoding")"
  } >"$dir/config.yaml"
  training=(train "$dir/config.yaml" --data . -o "$dir/model")
  for setting in "${set[@]}"; do training+=(--set "$setting"); done
  echo "$0: training; the log is $dir/log/train.1.log"
  command_line "${training[@]}" >"$dir/log/train.sh"
  run_jobs "$dir/log" train 1
  # Lines that begin with # are the launcher's.
  grep -av '^#' "$dir/log/train.1.log"
fi

$skip_scoring && exit 0

if [ "$stage" -le 2 ]; then
  echo "$0: the weights were tuned on this decode, so its figures are not held out"
  rescoring=()
  [ -z "$encoding" ] || rescoring+=(--encoding "$encoding")
  for table in "${column[@]}"; do rescoring+=(--column "$table"); done
  [ -z "$cmd" ] || rescoring+=(--cmd "$cmd")
  "$here/rescore_nbest.sh" "${rescoring[@]}" "$dir/model" "$lang" "$dev" "$decode" "$dir/decode_dev"
fi
