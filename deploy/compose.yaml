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
    environment:
      GOMEMLIMIT: 256MiB  # Without it, the server's cache grows with the streams.
    # To read the configuration, which belongs to whoever made it.
    cap_add: [DAC_OVERRIDE]
    volumes: ["streams:/data"]
    ports: ["127.0.0.1:${WISSEL_NATS_PORT:-4222}:4222"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 5s
      start_period: 60s
    # A new value restarts the server, which then knows the new controllers.
    labels:
      wissel.areas: "4"  # areas

  timetable:
    <<: *role
    command: [serve, timetable]
    env_file: secrets/compose/timetable.env
    environment:
      <<: *bus
      WISSEL_AREAS: "4"  # areas
      # Files of this machine. Without a feed, the bundled network runs.
      WISSEL_FEED: "${WISSEL_FEED:+/input/feed}"
      WISSEL_SECTIONS: "${WISSEL_SECTIONS:+/input/sections.csv}"
      WISSEL_STATIONS: "${WISSEL_STATIONS:+/input/stations.csv}"
      WISSEL_TRACKS: "${WISSEL_TRACKS:+/input/tracks}"
      # These are handed on if they are set.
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
      - type: bind
        source: "${WISSEL_FEED:-/dev/null}"
        target: /input/feed
        read_only: true
      - type: bind
        source: "${WISSEL_SECTIONS:-/dev/null}"
        target: /input/sections.csv
        read_only: true
      - type: bind
        source: "${WISSEL_STATIONS:-/dev/null}"
        target: /input/stations.csv
        read_only: true
      - type: bind
        source: "${WISSEL_TRACKS:-/dev/null}"
        target: /input/tracks
        read_only: true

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
    volumes: ["record:/data"]

  gateway:
    <<: *role
    command: [serve, gateway]
    env_file: secrets/compose/gateway.env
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
