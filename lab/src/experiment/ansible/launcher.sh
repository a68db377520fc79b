#!/bin/sh
# Each copy starts with its own settings, in place of these lines.
version='' boot='' controllers=''
with_plugins() { "$@"; }

# Stands in for the program, and runs the Python package that this host has.
set -u
here=$(cd "$(dirname "$0")" && pwd -P)

# The interpreter that the `pitstop` command on the path has, if it is a script.
of_command() {
  for command in "$(command -v pitstop)" "$HOME/.local/bin/pitstop"; do
    head -c 512 "$command" 2>/dev/null | sed -n '1s/^#! *//p'
  done | head -n 1
}

find_python() {
  if [ -n "${PITSTOP_PYTHON:-}" ]; then
    set -- "$PITSTOP_PYTHON"
  else
    set -- "${PITSTOP_ANSIBLE_PYTHON:-}" "$(of_command)" python3 "$controllers"
  fi
  other=
  for python; do
    found=$("$python" -c "$boot" --version 2>/dev/null) || continue
    [ "$found" = "pitstop $version" ] && return
    other=", only $found in $python"
  done
  echo "error: no Python here has the package pitstop $version$other; install it with pip, or set pitstop_python in the inventory" >&2
  exit 1
}

if ! python=$(cat "$here/python" 2>/dev/null); then
  find_python
  printf '%s' "$python" >"$here/python.$$" && mv "$here/python.$$" "$here/python"
fi

# The option does nothing but show whose process this is.
start() {
  exec "$python" -X "launcher=$here/pitstop" -c "$boot" "$@"
}

if [ "${1:-}" = run ]; then with_plugins start "$@"; else start "$@"; fi
