#!/bin/sh
# Builds the images wellopt-flow and wellopt.
#   --local-base   make the Debian 13 base with debootstrap (as root), where no registry is reachable
#   --stage        fetch the Python packages on the host, where a build cannot reach the index
# BASE names another base image; TAG tags the two images.
set -eu
cd "$(dirname "$0")/.."
base=${BASE:-debian:13-slim}
tag=${TAG:-latest}
work=$(mktemp -d)
staged=
trap 'rm -rf "$work" $staged' EXIT

for option in "$@"; do
    case $option in
    --local-base)
        base=wellopt-base:trixie
        if ! docker image inspect "$base" >/dev/null 2>&1; then
            debootstrap --variant=minbase trixie "$work/root"
            rm -f "$work"/root/var/cache/apt/archives/*.deb
            tar -C "$work/root" -c . | docker import - "$base"
        fi
        ;;
    --stage)
        staged=docker/wheels
        platforms=$(for minor in 17 24 26 27 28 34; do echo "--platform=manylinux_2_${minor}_$(uname -m)"; done)
        # shellcheck disable=SC2086
        "${PYTHON:-python3}" -m pip download --quiet --dest $staged --only-binary=:all: \
            --python-version=3.13 --platform="manylinux2014_$(uname -m)" $platforms \
            --no-deps --requirement requirements.lock
        ;;
    *)
        echo "Unknown option: $option" >&2
        exit 2
        ;;
    esac
done

for target in flow wellopt; do
    name=$([ $target = flow ] && echo wellopt-flow || echo wellopt)
    docker build --file docker/Dockerfile --build-arg BASE="$base" --target $target --tag "$name:$tag" .
done
