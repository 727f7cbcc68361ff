# Two images: `flow` has only OPM Flow, for `--engine docker`; `wellopt` adds this package.
# `make images` builds both.
ARG BASE=debian:13-slim

# Debian's package brings a gigabyte of compilers. Kept: what `flow` loads, which includes
# Python's standard library, and the licences.
FROM ${BASE} AS packages
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends libopm-simulators-bin
RUN mkdir -p /kept/opt/flow/lib /kept/etc/ld.so.conf.d \
 && ldd /usr/bin/flow | awk '$3 ~ /^\// { print $3 }' | xargs cp -L -t /kept/opt/flow/lib \
 && echo /opt/flow/lib >/kept/etc/ld.so.conf.d/zz-flow.conf \
 && cp -rL --parents /usr/bin/flow /usr/share/openmpi /etc/openmpi /usr/lib/*/pmix2/share \
        /usr/lib/python3.* /usr/share/doc/lib*/copyright /kept

FROM ${BASE} AS flow
COPY --from=packages /kept /
RUN ldconfig && useradd --create-home --uid 1000 wellopt
USER wellopt

FROM flow AS wellopt
USER root
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends python3-venv ca-certificates \
 && rm -rf /var/lib/apt/lists/* \
 && python3 -m venv /opt/wellopt
ENV PATH=/opt/wellopt/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
COPY . /opt/source
# Wheels that `docker/build.sh --stage` put there are used in place of the package index.
RUN if ls /opt/source/docker/wheels/*.whl >/dev/null 2>&1; then \
        export PIP_NO_INDEX=1 PIP_FIND_LINKS=/opt/source/docker/wheels; \
    fi \
 && pip install --no-cache-dir --constraint /opt/source/requirements.lock '/opt/source[cluster]' \
 && install /opt/source/docker/run-study.sh /usr/local/bin/run-study \
 && rm -rf /opt/source
USER wellopt
WORKDIR /home/wellopt
CMD ["wellopt", "--help"]
