# Three nodes and a simulated tank. The nodes meet on `sync`, and reach the tank on `field`.
#
#   export COMPOSE_FILE=deploy/compose/three.yml
#   docker compose run --rm init
#   docker compose up -d
#   docker compose run --rm admin apply /tank.toml

x-bumpless: &bumpless
  image: ${BUMPLESS_IMAGE:-bumpless}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Only containers are looked up by name, so a stopped one's name fails at once.
  dns: 127.0.0.1

x-node: &node
  <<: *bumpless
  volumes: ["cluster:/var/lib/bumpless"]
  restart: unless-stopped
  stop_grace_period: 30s

services:
  plant:
    <<: *bumpless
    command: plant --listen 0.0.0.0:1502 --json
    networks: [field]

  a:
    <<: *node
    command: node a
    networks: { sync: { aliases: [a-sync] }, field: {} }

  b:
    <<: *node
    command: node b
    networks: { sync: { aliases: [b-sync] }, field: {} }

  c:
    <<: *node
    command: node c
    networks: { sync: { aliases: [c-sync] }, field: {} }

  init:
    <<: *bumpless
    profiles: [tools]
    command: >-
      init . --node a=a-sync:7400 --node b=b-sync:7400 --node c=c-sync:7400
      --bind 0.0.0.0:7400 --heartbeat ${BUMPLESS_HEARTBEAT:-10ms} --lease ${BUMPLESS_LEASE:-100ms}
    volumes: ["cluster:/var/lib/bumpless"]
    network_mode: none
    dns: []

  admin:
    <<: *bumpless
    profiles: [tools]
    environment: { BUMPLESS_PROFILE: admin }
    volumes: ["cluster:/var/lib/bumpless", "./tank.toml:/tank.toml:ro"]
    networks: [sync]

networks:
  sync: { internal: true }
  field: { internal: true }

volumes:
  cluster:
