#!/bin/sh
# Each host's copy starts with its own settings and set_stores, in place of these lines.
nodes='' producers='' producer_flags='' lifetime=0
set_stores() { :; }

# One step of the playbook on this host: the first argument names it.
set -u
cd "$(dirname "$0")" || exit 1
pitstop=$(cd .. && pwd -P)/pitstop

ctl() {
  socket=$1.sock
  shift
  "$pitstop" ctl --socket "$socket" "$@"
}

launch() {
  name=$1
  shift
  setsid timeout "$lifetime" "$pitstop" "$@" </dev/null >"$name.log" 2>&1 &
  echo $! >"$name.pid"
}

# A process id may have been reused, so the command line must be ours.
is_ours() {
  grep -qsF "$pitstop" "/proc/$1/cmdline"
}

wait_for_log() {
  tries=0
  until grep -qs "$2" "$1.log"; do
    tries=$((tries + 1))
    if grep -qs '^error' "$1.log" || [ $tries -gt 600 ]; then
      tail -n 1 "$1.log" >&2
      exit 1
    fi
    sleep 0.05
  done
}

# Prints a command's JSON, or null if it fails.
json() {
  output=$("$@" 2>>commands.log) || output=null
  printf '%s' "${output:-null}"
}

consume() {
  timeout "$lifetime" "$pitstop" consume --script "$1.requests"
}

case $1 in
start)
  for node in $nodes; do launch "$node" run --config "$node.yaml"; done
  # shellcheck disable=SC2086 # The flags are meant to split.
  for port in $producers; do launch "producer-$port" produce $producer_flags --listen "$port"; done
  for node in $nodes; do wait_for_log "$node" 'listening on unix'; done
  for port in $producers; do wait_for_log "producer-$port" serving; done
  ;;
probe)
  json consume probe >probe.json
  ;;
stores)
  set_stores
  ;;
warmup)
  json consume warmup >warmup.json
  ;;
reset)
  for node in $nodes; do
    json ctl "$node" cs reset >/dev/null
    json ctl "$node" face list --json >"$node.before"
  done
  ;;
measure)
  json consume measured >measured.json
  ;;
report)
  printf '{"probe": %s, "warmup": %s, "measured": %s, "routers": {' \
    "$(cat probe.json)" "$(cat warmup.json)" "$(cat measured.json)"
  comma=
  for node in $nodes; do
    printf '%s"%s": {"faces_before": %s, "faces": %s, "status": %s}' "$comma" "$node" \
      "$(cat "$node.before")" "$(json ctl "$node" face list --json)" "$(json ctl "$node" status --json)"
    comma=,
  done
  printf '}, "log": "%s"}\n' "$(tail -n 1 commands.log | tr -cd 'A-Za-z0-9 .,:;/()-')"
  ;;
stop)
  # Consumers too, which an interrupted step leaves behind.
  for process in /proc/[0-9]*; do
    if [ "$(readlink "$process/exe" 2>/dev/null)" = "$pitstop" ] || grep -qszxF "launcher=$pitstop" "$process/cmdline"; then
      kill "${process#/proc/}" 2>/dev/null
    fi
  done
  for file in ./*.pid; do
    [ -e "$file" ] || continue
    while is_ours "$(cat "$file")"; do sleep 0.05; done
  done
  ;;
esac
exit 0
