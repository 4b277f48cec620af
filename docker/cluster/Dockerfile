# Debian's etcd, as a member of the cluster in compose.yaml.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE}
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends etcd-server etcd-client \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o etcd -g etcd -m 0700 /data
USER etcd
ENV ETCD_DATA_DIR=/data
VOLUME /data
CMD ["etcd"]
