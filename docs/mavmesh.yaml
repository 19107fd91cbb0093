# Settings of a mavmesh node or gateway. Check them with: mavmesh doctor --config THIS-FILE
#
# Each key is the flag of that name. A MAVMESH_* variable overrides it, and a flag overrides both.
# To use a setting, remove the # before its key. A relative path starts at this file's folder.

# This machine's file from 'mavmesh fleet add'. It says whether this is a gateway.
identity: /etc/mavmesh/identity.pem

# The node's own folder, for records and what it learns. Only one node can use it at a time.
# The service can write nowhere else.
state: /var/lib/mavmesh

# ---- The vehicle

# A serial port and its baud rate, or an address such as udpin:127.0.0.1:14540. For USB, give the
# name under /dev/serial/by-id. A node with no autopilot only relays.
#autopilot: /dev/ttyAMA0,921600

# Where a node with no autopilot stands, so that links to it can be predicted:
# latitude, longitude, and metres above sea level.
#position: 47.3977,8.5456,488

# Programs on board that share the autopilot, such as MAVSDK.
#app: [udpout:127.0.0.1:14540]

# Vehicles, by node id, whose apps and ours may command each other's. They must name this one too.
#app-peer: [3, 4]

# Like app-peer, and our autopilot also gets their heartbeats and positions.
#follow: [2]

# Bytes a second of periodic telemetry, from 200 up. 0 turns thinning off.
#budget: 2000  # default

# MiB of disk for the track and events that wait for a gateway.
#record-limit: 64  # default

# ---- The mesh

# Find neighbours by broadcast on this network interface.
#interface: wlan0

# Neighbours to call where there is no broadcast.
#peer: [10.77.0.1:14650, 10.77.0.3:14650]

# The mesh's UDP port. With an interface, all nodes need the same.
#listen: ":14650"  # default

# The radio's range in metres, for predictions.
#range: 1000  # default

# The routing strategy and its settings. 'mavmesh strategy list' shows them.
#strategy: horizon  # default
#param: {lookahead: 5s}

# The folder of outside strategies.
#plugins: /usr/local/lib/mavmesh

# ---- HTTP

# Serve /healthz and /metrics, and on a gateway the map. A gateway's default is 127.0.0.1:8080,
# and a node's is off.
#http: 127.0.0.1:8080

# Needed beyond loopback: 16 or more random letters and digits. With one here, make this file
# private: chgrp mavmesh, chmod 640.
#http-token: replace me

# Further names that browsers reach it by.
#http-name: [gateway.local]

# ---- Only for a gateway

# Ground stations, such as QGroundControl on this machine.
#gcs: [udpout:127.0.0.1:14550]

# Record what ground stations see and send.
#tlog: /var/lib/mavmesh/ground.tlog

# Map tiles for the browser to fetch, and the credit that their provider asks for.
#tiles: https://tiles.example.org/{z}/{x}/{y}.png
#tiles-credit: Example Maps

# Where the embedded broker listens. Leave it out if you give mqtt.
#broker: 127.0.0.1:1883  # default

# An outside broker, or the servers of a cluster.
#mqtt: [mqtts://broker.example.org:8883]

# The login at the outside broker, or the one that the embedded broker demands.
# The password is the only line of its file.
#mqtt-username: gateway1
#mqtt-password-file: mqtt-password

# For TLS: the broker's authority if the system does not know it, and a client certificate.
#mqtt-ca: broker-ca.pem
#mqtt-cert: client.pem
#mqtt-key: client-key.pem

# How every topic begins.
#mqtt-prefix: mavmesh  # default

# Keep a connection for each node, whose will marks it offline if the gateway dies.
#mqtt-wills: true  # default

# Carry commands from the broker. Whoever can publish there can then fly the vehicles.
#mqtt-commands: false  # default

# MiB of disk for the records that wait for the broker.
#outbox-limit: 256  # default
