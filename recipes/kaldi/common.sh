# shellcheck shell=bash
# Sourced by the scripts here, so that they need nothing from Kaldi's utils/ folder.

fail() {
  echo "$0: $*" >&2
  exit 1
}

# Reads Kaldi's `--name value` options into the variables that `options` lists, and leaves the
# remaining arguments in `positional`. An option whose variable is an array may be repeated.
# A --config file is sourced first, so the command line wins.
# shellcheck disable=SC2154,SC2034
parse_options() {
  local arguments=("$@") index name
  for ((index = 0; index + 1 < $#; index++)); do
    if [ "${arguments[index]}" = --config ]; then
      [ -r "${arguments[index + 1]}" ] || fail "cannot read the config file ${arguments[index + 1]}"
      # shellcheck source=/dev/null
      . "${arguments[index + 1]}"
    fi
  done
  while [[ ${1-} == -* ]]; do
    case $1 in
      -h | --help) echo "$help_message" && exit 0 ;;
      *=*) fail "write options as --name value, not $1" ;;
    esac
    name=${1#--}
    name=${name//-/_}
    [[ " config $options " == *" $name "* ]] || fail "unknown option $1; see --help"
    [ $# -ge 2 ] || fail "$1 needs a value"
    [ "$name" != cmd ] || [ -n "$2" ] || fail "--cmd is empty"
    if [[ ${!name-} =~ ^(true|false)$ && ! $2 =~ ^(true|false)$ ]]; then
      fail "$1 takes true or false, not $2"
    fi
    if [[ $(declare -p "$name" 2>/dev/null) == "declare -a"* ]]; then
      eval "$name"'+=("$2")'
    else
      printf -v "$name" %s "$2"
    fi
    shift 2
  done
  positional=("$@")
}

need_whole_number() {
  [[ $2 =~ ^(0|[1-9][0-9]*)$ ]] || fail "$1 takes a whole number, not '$2'"
}

need_stage() {
  [[ $1 =~ ^-?(0|[1-9][0-9]*)$ ]] || fail "--stage takes a whole number, not '$1'"
}

# Checks the options that say how lists are drawn, and sets `scale`. Empty means not given.
# shellcheck disable=SC2154,SC2034
check_drawing() {
  [ -z "$N" ] || need_whole_number --N "$N"
  [[ $word_penalty =~ ^(-?[0-9]+(\.[0-9]+)?)?$ ]] ||
    fail "--word-penalty takes a number, not '$word_penalty'"
  scale=
  [ -z "$inv_acwt" ] || scale=$(acoustic_scale "$inv_acwt") || exit 1
}

acoustic_scale() {
  LC_ALL=C awk -v weight="$1" 'BEGIN { if (weight + 0 != weight || weight <= 0) exit 1
    printf "%.15g", 1 / weight }' || fail "--inv-acwt takes a number above 0, not '$1'"
}

need_files() {
  local file
  for file in "$@"; do
    [ -f "$file" ] || fail "no such file: $file"
  done
}

need_rescore() {
  command -v rescore >/dev/null || fail "rescore is not on PATH; add its folder in path.sh"
}

# A quoted call of rescore, for a job's script. Launchers paste their arguments into a shell line
# and replace JOB wherever it stands, so the real command is kept out of their sight.
command_line() {
  printf '%q ' exec "$(command -v rescore)" "$@"
}

# run_jobs <log-dir> <name> <count> [<at-once>]
# Runs <log-dir>/<name>.sh for each job number: through $cmd, or else on this machine.
run_jobs() {
  local logs=$1 name=$2 count=$3 at_once=${4:-1}
  rm -f "$logs/$name".*.log
  if [ -n "$cmd" ]; then
    launch "$logs" "$name" "$count"
  else
    # shellcheck disable=SC2016
    seq "$count" | xargs -P "$at_once" -n 1 \
      bash -c 'bash "$0.sh" "$1" >"$0.$1.log" 2>&1' "$logs/$name"
  fi && return
  grep -is '^error:' "$logs/$name".*.log >&2
  fail "a job failed; see $logs/$name.*.log"
}

# queue.pl and slurm.pl do not quote the log's path, so an awkward one is reached through a link.
launch() (
  logs=$1
  link=.rescore-$(uname -n)-$$
  if [[ $logs == *JOB* || $logs == *[^A-Za-z0-9_./+-]* ]] && ln -s "${logs%/*}" "$link"; then
    trap 'rm -f "$link"' EXIT
    logs=$link/${logs##*/}
  fi
  # The launcher comes with its options, as in Kaldi, unless all of it is one program's path.
  launcher=("$cmd")
  [ -f "$cmd" ] || read -r -a launcher <<<"$cmd"
  "${launcher[@]}" "JOB=1:$3" "$logs/$2.JOB.log" bash "$logs/$2.sh" JOB
)
