#!/usr/bin/env bash
# Sourced by the scripts that need programs from Debian's or Ubuntu's packages.

missing=()

# need PROGRAM_OR_PATTERN PACKAGE [OTHER_PROGRAM]: notes the package, unless one of the two is there.
need() {
    if ! command -v "$1" >/dev/null && ! compgen -G "$1" >/dev/null && ! command -v "${3:-$1}" >/dev/null; then
        missing+=("$2")
    fi
}

install_missing() {
    if ((${#missing[@]} == 0)); then
        return
    fi
    if ! command -v apt-get >/dev/null; then
        echo "Please install what Debian packages as: ${missing[*]}" >&2
        exit 1
    fi
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    if ((EUID != 0)); then
        as_root=(sudo "${as_root[@]}")
    fi
    echo "Installing with apt-get: ${missing[*]}"
    # Debian starts a server as it installs it. The scripts start their own, on free ports.
    local policy=/usr/sbin/policy-rc.d status=0 is_ours=false
    if [[ ! -e $policy ]]; then
        is_ours=true
        printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin "$policy"
    fi
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null || status=$?
    if $is_ours; then
        "${as_root[@]}" rm "$policy"
    fi
    return "$status"
}
