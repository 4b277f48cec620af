# shellcheck shell=bash
# What the scripts that run containers share.
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

make_base_image() {
    need debootstrap
    local root=$scratch/root mirror
    # shellcheck disable=SC2016 # apt-get expands these.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | head -n 1)
    echo "Making $BASE_IMAGE" >&2
    debootstrap --variant=minbase --include=ca-certificates bookworm "$root" ${mirror:+"$mirror"} \
        >"$scratch/debootstrap.log" || { tail "$scratch/debootstrap.log" >&2; return 1; }
    tar -C "$root" -c . | docker import - "$BASE_IMAGE" >/dev/null
}

# Debian 12 has compose as a program of its own.
compose=(docker compose)
docker compose version >/dev/null 2>&1 || compose=(docker-compose)

free_port() {
    "$PYTHON" -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# Moves to a copy of the tree, with a project and images of its own, so that no deployment on this
# machine is touched. Unless BASE_IMAGE names one, the base image is made with debootstrap.
enter_private_tree() {
    unset "${!RANKD_@}"
    if [[ ! ${BASE_IMAGE:-} ]]; then
        export BASE_IMAGE=localhost/rankd-test-base
        docker image inspect "$BASE_IMAGE" >/dev/null 2>&1 || make_base_image
    fi
    mkdir "$scratch/tree"
    git ls-files -z --cached --others --exclude-standard | tar --null -T - -c | tar -x -C "$scratch/tree"
    cd "$scratch/tree" || return
    export COMPOSE_PROJECT_NAME=rankd-test-$$ RANKD_IMAGE=localhost/rankd-test-$$
    export ETCD_IMAGE=$RANKD_IMAGE-etcd
}

# run_manual PAGE HEADING: runs the commands that follow the heading, up to a paragraph that starts
# with "The". What they print is in $scratch/printed.
run_manual() {
    sed -n "/^## $2/,/^The /s/^    //p" "$1" | sed "s/docker compose/${compose[*]}/" >"$scratch/manual"
    bash -eu "$scratch/manual" >"$scratch/printed" </dev/null || { tail -n 40 "$scratch/printed"; return 1; }
}
