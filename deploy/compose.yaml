# Wissel on one machine. First run `python -m deploy.configure`, which makes the passwords and
# keeps the lines marked "areas" in step. See docs/deployment.md.
name: wissel

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-role: &role
  <<: *confined
  image: wissel:local
  pull_policy: never
  tmpfs: [/tmp]
  environment: &bus
    WISSEL_NATS: nats://nats:4222
  depends_on:
    nats:
      condition: service_healthy

services:
  nats:
    <<: *confined
    image: nats:2.15.1-alpine
    command: [--config, /run/secrets/nats.conf, --http_port, "8222"]
    secrets: [nats.conf]
    # It holds a digest of the configuration, so a new password or area restarts the server.
    env_file: secrets/compose/nats.env
    environment:
      GOMEMLIMIT: 256MiB  # Without it, the server's cache grows with the streams.
    # To read the configuration, which belongs to whoever made it.
    cap_add: [DAC_OVERRIDE]
    volumes: ["streams:/data"]
    ports: ["127.0.0.1:${WISSEL_NATS_PORT:-4222}:4222"]
    healthcheck:
      # Docker may hand its proxy to every container, and this wget knows no NO_PROXY.
      test: [CMD, wget, -Y, "off", -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 5s
      start_period: 60s

  timetable:
    <<: *role
    command: [serve, timetable]
    env_file: secrets/compose/timetable.env
    environment:
      <<: *bus
      WISSEL_AREAS: "4"  # areas
      # Files of this machine, as mounted below. Without a feed, the bundled network runs.
      WISSEL_FEED: "${WISSEL_FEED:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_FEED}}"
      WISSEL_SECTIONS: "${WISSEL_SECTIONS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_SECTIONS}}"
      WISSEL_STATIONS: "${WISSEL_STATIONS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_STATIONS}}"
      WISSEL_WAYS: "${WISSEL_WAYS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_WAYS}}"
      WISSEL_TURNAROUNDS: "${WISSEL_TURNAROUNDS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_TURNAROUNDS}}"
      WISSEL_PASSENGERS: "${WISSEL_PASSENGERS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_PASSENGERS}}"
      WISSEL_TRACKS: "${WISSEL_TRACKS:+/input/host${WISSEL_INPUT:+-folder}${WISSEL_TRACKS}}"
      # These are handed on if they are set.
      WISSEL_ROOM:
      WISSEL_ROUTE_TYPES:
      WISSEL_MEASURES:
      WISSEL_REALTIME:
      WISSEL_REALTIME_HEADER:
      WISSEL_DEADLINE:
      WISSEL_HORIZON:
      WISSEL_STRATEGY:
      WISSEL_DATE:
      WISSEL_AT:
      WISSEL_SPEED:
      WISSEL_RANDOM_DELAYS:
    volumes:
      # A mounted file stays the old one when it is replaced. So the files are read from the folder
      # WISSEL_INPUT if that is set, and only otherwise from mounts of their own.
      - &input
        type: bind
        source: "${WISSEL_INPUT:-/dev/null}"
        target: "/input/host-folder${WISSEL_INPUT}"
        read_only: true
      - <<: *input
        source: "${WISSEL_FEED:-/dev/null}"
        target: "/input/host${WISSEL_FEED:-/no-feed}"
      - <<: *input
        source: "${WISSEL_SECTIONS:-/dev/null}"
        target: "/input/host${WISSEL_SECTIONS:-/no-sections}"
      - <<: *input
        source: "${WISSEL_STATIONS:-/dev/null}"
        target: "/input/host${WISSEL_STATIONS:-/no-stations}"
      - <<: *input
        source: "${WISSEL_WAYS:-/dev/null}"
        target: "/input/host${WISSEL_WAYS:-/no-ways}"
      - <<: *input
        source: "${WISSEL_TURNAROUNDS:-/dev/null}"
        target: "/input/host${WISSEL_TURNAROUNDS:-/no-turnarounds}"
      - <<: *input
        source: "${WISSEL_PASSENGERS:-/dev/null}"
        target: "/input/host${WISSEL_PASSENGERS:-/no-passengers}"
      - <<: *input
        source: "${WISSEL_TRACKS:-/dev/null}"
        target: "/input/host${WISSEL_TRACKS:-/no-tracks}"

  coordinator:
    <<: *role
    command: [serve, coordinator]
    env_file: secrets/compose/coordinator.env

  recorder:
    <<: *role
    command: [serve, recorder]
    env_file: secrets/compose/recorder.env
    environment:
      <<: *bus
      WISSEL_DATA_DIR: /data
      WISSEL_KEEP_DAYS:
    volumes: ["record:/data"]

  gateway:
    <<: *role
    command: [serve, gateway]
    env_file: secrets/compose/gateway.env
    environment:
      <<: *bus
      WISSEL_TOKEN_FOR:
      WISSEL_ALLOWED_HOSTS:
    ports: ["127.0.0.1:${WISSEL_PORT:-8080}:8080"]

  # areas: first controller
  controller-0:
    <<: *role
    command: [serve, controller, --area, "0"]
    env_file: secrets/compose/controller-0.env
  controller-1:
    <<: *role
    command: [serve, controller, --area, "1"]
    env_file: secrets/compose/controller-1.env
  controller-2:
    <<: *role
    command: [serve, controller, --area, "2"]
    env_file: secrets/compose/controller-2.env
  controller-3:
    <<: *role
    command: [serve, controller, --area, "3"]
    env_file: secrets/compose/controller-3.env
  # areas: last controller

secrets:
  nats.conf:
    file: secrets/compose/nats.conf

volumes:
  streams:
  record:
