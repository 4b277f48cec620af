# Build from the project's root: docker build -f docker/Dockerfile -t rankd .
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY scripts/common.sh scripts/
RUN bash -c 'source scripts/common.sh && need "${BUILD_NEEDS[@]}" dpkg-dev file'
COPY . .
RUN scripts/package

# The package knows which libraries it needs on this base, whatever their names are there.
FROM ${BASE_IMAGE}
COPY --from=build /source/build-package/rankd_*.deb /tmp/
RUN apt-get update -qq \
    && apt-get install -y -qq --no-install-recommends /tmp/rankd_*.deb \
    && apt-get clean \
    && rm -rf /tmp/rankd_*.deb /var/lib/apt/lists/* \
    && groupadd --gid 7265 rankd \
    && useradd --uid 7265 --gid 7265 --no-create-home --shell /usr/sbin/nologin rankd \
    && install -d -o rankd -g rankd -m 0700 /data
USER 7265:7265
ENV RANKD_DATA=/data RANKD_LISTEN=0.0.0.0:7265
VOLUME /data
EXPOSE 7265
CMD ["rankd"]
