#!/bin/sh
# The `run` service of compose.yaml. Arguments go to the Luigi task.
set -eu

# Become the owner of the mounted folder, so that the results are theirs.
owner=$(stat -c %u /study)
if [ "$(id -u)" = 0 ] && [ "$owner" != 0 ]; then
    exec setpriv --reuid="$owner" --regid="$(stat -c %g /study)" --clear-groups "$0" "$@"
fi
export HOME=/tmp

if [ -z "${STUDY_DIR:-}" ] && [ ! -e /study/study.toml ]; then
    wellopt example quickstart /study
fi
wellopt check "/study/${STUDY:-study.toml}"
exec luigi --module pipeline.tasks Optimize --study "/study/${STUDY:-study.toml}" --out /study/run \
    --cluster tcp://scheduler:8786 --scheduler-host luigid --no-lock --log-level INFO "$@"
