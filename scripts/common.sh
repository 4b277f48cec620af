# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Debian's own, which sees the python3-* packages whatever comes first on PATH.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1

# Installs those of the named Debian packages that are missing.
need() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    echo "Installing ${missing[*]}" >&2
    command -v apt-get >/dev/null || {
        echo "That needs Debian or Ubuntu; docs/deployment.md shows how to build elsewhere." >&2
        return 1
    }
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# shellcheck disable=SC2034 # The scripts use it.
BUILD_NEEDS=(gcc libc6-dev cmake ninja-build pkg-config protobuf-c-compiler libprotobuf-c-dev
    libuv1-dev liblmdb-dev libxxhash-dev libssl-dev libmicrohttpd-dev zlib1g-dev libjansson-dev
    libcsv-dev)

# build DIRECTORY [CMAKE_OPTION...], quietly unless it fails. TARGETS may name what to build.
build() {
    local directory=$1 generator=(-G Ninja) targets log
    shift
    read -ra targets <<<"${TARGETS:-all}"
    [[ ! -e $directory/CMakeCache.txt ]] || generator=()
    echo "Building in $directory/" >&2
    log=$(cmake -S . -B "$directory" "${generator[@]}" "$@" 2>&1 &&
        cmake --build "$directory" --parallel "$(nproc)" --target "${targets[@]}" 2>&1) || {
        echo "$log" >&2
        return 1
    }
}

# Sets $scratch to a directory that goes at the exit, with the daemon if there is one.
make_scratch() {
    scratch=$(mktemp -d)
    trap 'stop_daemon; rm -rf "$scratch"' EXIT
}

# shellcheck disable=SC2034 # The scripts use it.
PYTHON_CLIENT_NEEDS=(protobuf-compiler python3-{numpy,protobuf,pip,setuptools,wheel})

# Installs the Python package into a new $scratch, where $PYTHON then finds it.
install_python_client() {
    make_scratch
    export PYTHONPATH=$scratch/site
    PIP_ROOT_USER_ACTION=ignore "$PYTHON" -m pip install --quiet --no-build-isolation --no-index \
        --no-deps --target "$PYTHONPATH" ./client/python
}

# Starts build/rankd on a free port, with its store in $scratch, and points rankctl at it.
start_daemon() {
    unset "${!RANKD_@}"
    build/rankd --data "$scratch/data" --listen 127.0.0.1:0 --max-size 64G 2>"$scratch/log" &
    daemon=$!
    until RANKD_SERVER=$(grep -soP 'listening on \K.*' "$scratch/log"); do
        kill -0 "$daemon" 2>/dev/null || { cat "$scratch/log" >&2; return 1; }
        sleep 0.02
    done
    export RANKD_SERVER
}

stop_daemon() {
    if [[ ${daemon:-} ]] && kill "$daemon" 2>/dev/null; then
        wait "$daemon"
    fi
    daemon=
    rm -f "$scratch/log"
}
