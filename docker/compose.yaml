# Run ./make-token once, then: docker compose up -d
# rankctl is in the container: docker compose exec -T rankd rankctl build v - < positions.txt
version: "3.8"

services:
  rankd:
    image: ${RANKD_IMAGE:-localhost/rankd}
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    environment:
      # Both the daemon and rankctl read this.
      RANKD_TOKEN_FILE: /run/secrets/rankd_token
    secrets:
      - rankd_token
    ports:
      - "127.0.0.1:${RANKD_PORT:-7265}:7265"
    volumes:
      - rankd_data:/data
    healthcheck:
      test: ["CMD", "rankctl", "--timeout", "4", "ping"]
      interval: 10s
      timeout: 5s
      retries: 3
    stop_grace_period: 30s
    restart: unless-stopped
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges

secrets:
  rankd_token:
    file: ./secrets/token

volumes:
  rankd_data:
