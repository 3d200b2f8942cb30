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
