# docs/docker.md describes this stack and its variables.
x-wellopt: &wellopt
  image: wellopt:${TAG:-latest}
  # The embedded engine's wheels are for this platform.
  platform: linux/amd64
  init: true

services:
  luigid:
    <<: *wellopt
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: wellopt
      args:
        BASE: ${BASE:-debian:13-slim}
    # By default luigid takes a task that ended in the last 10 s for done, whatever its output says.
    command:
      - sh
      - -c
      - printf '[scheduler]\nstable_done_cooldown_secs=0\n' >luigi.cfg && exec luigid --state-path /tmp/state
    ports:
      - 127.0.0.1:${LUIGI_PORT:-8082}:8082

  scheduler:
    <<: *wellopt
    command: dask scheduler --port 8786 --no-dashboard
    depends_on: [luigid]

  worker:
    <<: *wellopt
    command: dask worker tcp://scheduler:8786 --nthreads ${THREADS:-1} --no-dashboard
    # A worker exits when it loses the scheduler.
    restart: unless-stopped
    depends_on: [scheduler]

  run:
    <<: *wellopt
    # Only for the moment it takes to become the owner of the study folder.
    user: root
    command: run-study ${OPTIONS:-}
    environment:
      STUDY_DIR: ${STUDY_DIR:-}
      STUDY: ${STUDY:-study.toml}
    volumes:
      - type: bind
        source: ${STUDY_DIR:-./study}
        target: /study
    depends_on: [luigid, worker]
