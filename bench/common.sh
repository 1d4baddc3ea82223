#!/usr/bin/env bash
# What the shell scripts in this folder share. They source it.

# Makes sure that the ports $1 to $2 are free, sets $binary to $3 or else builds it, and enters a folder that is removed
# at the end, with all background jobs.
prepare() {
    local port root
    root=$(dirname "$0")/..
    if [ -z "$3" ]; then
        cargo build --release --locked --manifest-path "$root/Cargo.toml"
    fi
    # shellcheck disable=SC2034
    binary=$(realpath "${3:-$root/target/release/doorkeeper}")
    for port in $(seq "$1" "$2"); do
        if grep -qi ":$(printf %04x "$port") [0:]* 0A" /proc/net/tcp /proc/net/tcp6 2>/dev/null; then
            echo "Port $port is in use." >&2
            exit 1
        fi
    done
    folder=$(mktemp -d)
    cd "$folder" || exit
    # SIGINT also ends PostgreSQL's clients, but a shell's background jobs may ignore it, hence both.
    trap 'jobs -p | xargs -r kill -INT; jobs -p | xargs -r kill; wait; rm -rf "$folder"' EXIT
}

await() {
    for _ in $(seq 3000); do
        if "$@" >/dev/null 2>&1; then return; fi
        sleep 0.02
    done
    echo "Gave up waiting for: $*" >&2
    exit 1
}

stop() {
    kill "$@"
    wait "$@"
}

# On the port $1.
start_postgres() {
    local programs as_owner
    programs=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    as_owner=(env)
    mkdir postgres
    if [ "$(id -u)" = 0 ]; then
        chmod o+x . && chown nobody postgres
        as_owner=(setpriv --reuid nobody --regid nogroup --clear-groups)
    fi
    "${as_owner[@]}" "$programs/initdb" -D postgres --username bench --auth trust --no-sync >postgres.log
    "${as_owner[@]}" "$programs/postgres" -D postgres -h 127.0.0.1 -k '' -p "$1" 2>>postgres.log &
    await "$programs/pg_isready" -h 127.0.0.1 -p "$1"
}
