# Three replicas on three members of etcd. From the project's root:
#
#     docker compose -f docker/cluster/compose.yaml up -d
#
# With `--profile second`, there is also a second shard of three. docs/cluster.md and docs/shards.md
# say how to use them.

x-confined: &confined
  read_only: true
  tmpfs:
    - /tmp
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges

x-etcd: &etcd
  <<: *confined
  image: ${ETCD_IMAGE:-localhost/rankd-etcd}
  build:
    context: .
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
  networks:
    - etcd
  healthcheck:
    test: ["CMD", "etcdctl", "endpoint", "health"]
    interval: 10s
  restart: unless-stopped

x-etcd-settings: &etcd-settings
  ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
  ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
  ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
  ETCD_INITIAL_CLUSTER_STATE: ${ETCD_CLUSTER_STATE:-new}
  # A member that comes back then does not unseat the leader.
  ETCD_PRE_VOTE: "true"
  ETCD_QUOTA_BACKEND_BYTES: "268435456"
  # etcd keeps this many writes in memory, and 5,000 more.
  ETCD_SNAPSHOT_COUNT: "1000"

x-rankd-image: &rankd-image
  <<: *confined
  image: ${RANKD_IMAGE:-localhost/rankd}
  build:
    context: ../..
    dockerfile: docker/Dockerfile
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}

x-rankd: &rankd
  <<: *rankd-image
  networks:
    - default
    - etcd
  depends_on:
    token:
      condition: service_completed_successfully
  healthcheck:
    test: ["CMD", "rankctl", "--timeout", "4", "info"]
    interval: 10s
    timeout: 5s
  stop_grace_period: 30s
  restart: unless-stopped

x-rankd-settings: &rankd-settings
  RANKD_ETCD: http://etcd1:2379,http://etcd2:2379,http://etcd3:2379
  RANKD_REDIS_LISTEN: 0.0.0.0:6379
  # Both the daemon and rankctl read this.
  RANKD_TOKEN_FILE: /secrets/token

services:
  # Makes a random token at the first start.
  token:
    <<: *rankd-image
    command:
      - sh
      - -c
      - "[ -s /data/token ] || od -An -N32 -tx1 /dev/urandom | tr -d ' \\n' >/data/token"
    network_mode: none
    volumes:
      - token:/data

  etcd1:
    <<: *etcd
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd1
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd1:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd1:2380
    volumes:
      - etcd1:/data

  etcd2:
    <<: *etcd
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd2
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd2:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd2:2380
    volumes:
      - etcd2:/data

  etcd3:
    <<: *etcd
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd3
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd3:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd3:2380
    volumes:
      - etcd3:/data

  rankd1:
    <<: *rankd
    environment:
      <<: *rankd-settings
      RANKD_ADVERTISE: rankd1:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_1:-7271}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_1:-7281}:6379"
    volumes:
      - rankd1:/data
      - token:/secrets:ro

  rankd2:
    <<: *rankd
    environment:
      <<: *rankd-settings
      RANKD_ADVERTISE: rankd2:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_2:-7272}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_2:-7282}:6379"
    volumes:
      - rankd2:/data
      - token:/secrets:ro

  rankd3:
    <<: *rankd
    environment:
      <<: *rankd-settings
      RANKD_ADVERTISE: rankd3:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_3:-7273}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_3:-7283}:6379"
    volumes:
      - rankd3:/data
      - token:/secrets:ro

  rankd4:
    <<: *rankd
    profiles:
      - second
    environment:
      <<: *rankd-settings
      RANKD_SHARD: second
      RANKD_ADVERTISE: rankd4:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_4:-7274}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_4:-7284}:6379"
    volumes:
      - rankd4:/data
      - token:/secrets:ro

  rankd5:
    <<: *rankd
    profiles:
      - second
    environment:
      <<: *rankd-settings
      RANKD_SHARD: second
      RANKD_ADVERTISE: rankd5:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_5:-7275}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_5:-7285}:6379"
    volumes:
      - rankd5:/data
      - token:/secrets:ro

  rankd6:
    <<: *rankd
    profiles:
      - second
    environment:
      <<: *rankd-settings
      RANKD_SHARD: second
      RANKD_ADVERTISE: rankd6:7265
    ports:
      - "127.0.0.1:${RANKD_PORT_6:-7276}:7265"
      - "127.0.0.1:${RANKD_REDIS_PORT_6:-7286}:6379"
    volumes:
      - rankd6:/data
      - token:/secrets:ro

networks:
  # etcd has no password here, so only the replicas may reach it.
  etcd:
    internal: true

volumes:
  token:
  etcd1:
  etcd2:
  etcd3:
  rankd1:
  rankd2:
  rankd3:
  rankd4:
  rankd5:
  rankd6:
