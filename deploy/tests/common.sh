# shellcheck shell=bash
# What every test here starts with. Its first argument is the binary to test.
set -euo pipefail
deploy=$(realpath "$(dirname "$0")/..")
bumpless=$(realpath -e "${1:-$deploy/../target/release/bumpless}")
scratch=$(mktemp -d)
export deploy bumpless

# Only a failing test waits this long.
DEADLINE_S=120

# The test defines `explain`, for a failure, and `clean_up`.
finish() {
    local status=$?
    set +e
    [ $status = 0 ] || explain >&2
    clean_up >/dev/null 2>&1
    rm -rf "$scratch"
    exit $status
}
trap finish EXIT
trap 'exit 130' INT TERM
explain() { :; }
clean_up() { :; }

fail() {
    echo "FAILED: $1" >&2
    exit 1
}

# check WHAT COMMAND...
check() {
    "${@:2}" >"$scratch/said" 2>&1 || { cat "$scratch/said" >&2 && fail "$1"; }
    echo "ok: $1"
}

# eventually WHAT COMMAND...
eventually() {
    local end=$((SECONDS + DEADLINE_S))
    until "${@:2}" >"$scratch/said" 2>&1; do
        ((SECONDS < end)) || { cat "$scratch/said" >&2 && fail "$1"; }
        sleep 0.3
    done
    echo "ok: $1"
}

# says PATTERN COMMAND...: the command succeeds, and prints something that matches.
says() {
    local said
    said=$("${@:2}" 2>&1) && grep -E -- "$1" <<<"$said" && return
    echo "$said"
    return 1
}

need_docker() {
    docker info >/dev/null 2>&1 && return
    echo "skipped: $(basename "$0") needs a Docker daemon"
    exit 0
}
