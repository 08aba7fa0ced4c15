# One primary and two replicas, which fail over by themselves and lose no acknowledged write.
#
#   PASSWORD=... CLUSTER_SECRET=... docker compose -f deploy/compose.yml up --build
#
# The nodes send clients to each other by service name, so run clients on this network.
name: darter

x-node: &node
  build: ..
  restart: unless-stopped
  stop_grace_period: 2m
  environment:
    DARTER_REQUIREPASS: ${PASSWORD:?choose a password for clients}
    DARTER_CLUSTER_SECRET: ${CLUSTER_SECRET:?choose a secret for the nodes}
    DARTER_CLUSTER_ENABLED: "yes"
    DARTER_CLUSTER_REPLICAS: "2"
    DARTER_REPLICATION_MODE: quorum
    DARTER_APPENDONLY: "yes"

services:
  darter1:
    <<: *node
    command: [--cluster-announce-ip, darter1]
    volumes: ["darter1:/data"]
    ports: ["127.0.0.1:8080:8080"]
  darter2:
    <<: *node
    command: [--cluster-announce-ip, darter2, --cluster-join, "darter1:6379"]
    volumes: ["darter2:/data"]
    depends_on: [darter1]
  darter3:
    <<: *node
    command: [--cluster-announce-ip, darter3, --cluster-join, "darter1:6379"]
    volumes: ["darter3:/data"]
    depends_on: [darter1]

volumes:
  darter1:
  darter2:
  darter3:
