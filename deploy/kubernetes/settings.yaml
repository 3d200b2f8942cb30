# Where every service finds the bus.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bus
data:
  WISSEL_NATS: nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222
---
# The options of `wissel serve timetable`, as WISSEL_* variables.
apiVersion: v1
kind: ConfigMap
metadata:
  name: timetable
data:
  WISSEL_AREAS: "4"  # areas
  WISSEL_REPLICAS: "3"
  # WISSEL_FEED: /feed.zip
  # WISSEL_TRACKS: /tracks.osm.pbf
  # WISSEL_SECTIONS: /input/sections.csv
  # WISSEL_STATIONS: /input/stations.csv
  # WISSEL_WAYS: /input/ways.csv
  # WISSEL_TURNAROUNDS: /input/turnarounds.csv
  # WISSEL_PASSENGERS: /input/passengers.csv
  # WISSEL_ROOM: limited
  # WISSEL_ROUTE_TYPES: "1,400"
  # WISSEL_MEASURES: propose
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: gateway
data:
  WISSEL_TOKEN_FOR: writes
  # WISSEL_ALLOWED_HOSTS: wissel.example.org
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: recorder
data:
  WISSEL_KEEP_DAYS: "30"
