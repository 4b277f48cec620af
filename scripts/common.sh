# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Debian's own, which sees the python3-* packages whatever comes first on PATH.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1

as_root=()
((EUID == 0)) || as_root=(sudo)

# Installs those of the named Debian packages that are missing. Name none that has a service.
need() {
    local package missing=()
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
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# need_program PROGRAM PACKAGE...: for a program whose package would start a service if it were
# installed. Unless the machine has it, the packages are only unpacked, and put on PATH.
need_program() {
    local program=$1 directory=$PWD/build-tools package
    shift
    PATH=$PATH:$directory/usr/bin
    ! command -v "$program" >/dev/null || return 0
    echo "Unpacking $* into build-tools/" >&2
    mkdir -p "$directory"
    "${as_root[@]}" apt-get update -qq
    (cd "$directory" && apt-get download -qq -o APT::Sandbox::User=root "$@")
    for package in "$directory"/*.deb; do
        dpkg-deb -x "$package" "$directory"
        rm "$package"
    done
}

# The server is a link to a program of redis-tools, which also brings its libraries.
need_redis() {
    need redis-tools
    need_program redis-server redis-server redis-tools
}

need_etcd() {
    need_program etcd etcd-server
    need_program etcdctl etcd-client
}

# shellcheck disable=SC2034 # The scripts use it.
BUILD_NEEDS=(gcc libc6-dev cmake ninja-build pkg-config protobuf-c-compiler libprotobuf-c-dev
    libuv1-dev liblmdb-dev libxxhash-dev libmd-dev libssl-dev libmicrohttpd-dev zlib1g-dev libjansson-dev
    libcsv-dev libyajl-dev libarchive-dev libhiredis-dev libnghttp2-dev libzstd-dev)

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

need_for_tests() {
    need "${BUILD_NEEDS[@]}" "${PYTHON_CLIENT_NEEDS[@]}" g++ libcmocka-dev libsdsl-dev libroaring-dev \
        openssl strace python3-{pytest,pytest-xdist,pandas,redis} sqlite3 bedtools zstd lmdb-utils \
        nodejs node-redis ruby ruby-redis
    need_redis
    need_etcd
    need_program promtool prometheus
}

# pip_install PACKAGE_DIRECTORY TARGET
pip_install() {
    PIP_ROOT_USER_ACTION=ignore "$PYTHON" -m pip install --quiet --no-build-isolation --no-index \
        --no-deps --target "$2" "$1"
}

# install_python_client [BUILD]: installs the Python package into a new $scratch, where $PYTHON then
# finds it. It gets the library of that build, or none.
install_python_client() {
    local library=${1:+$(realpath "$1")/client/librankd_store.so.1}
    make_scratch
    export PYTHONPATH=$scratch/site
    RANKD_WHEEL_LIBRARY=${library:-none} pip_install ./client/python "$PYTHONPATH"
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
