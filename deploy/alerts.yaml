# Alert rules for Prometheus. It must scrape /metrics of every service, at least twice a minute.
groups:
  - name: wissel
    rules:
      - alert: WisselNoPlans
        expr: >-
          sum(increase(wissel_steps_total{result=~"full|partial"}[5m])) == 0
          or absent(wissel_steps_total)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No plan has been made for five minutes.

      - alert: WisselStepFailed
        expr: increase(wissel_steps_total{result="failed"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A step failed. The log of the timetable service has the cause.

      - alert: WisselAreaMissing
        expr: increase(wissel_steps_total{result="partial"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A plan was made without the controller of an area.

      - alert: WisselCannotStore
        expr: sum(increase(wissel_unconfirmed_writes_total[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: NATS confirms no writes. If its disk is full, make room and then restart it.

      - alert: WisselRecordFailing
        expr: increase(wissel_record_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: The recorder can't write the record. Its disk may be full.

      - alert: WisselRecordDiskLow
        expr: wissel_record_free_bytes < 2 * 1024 ^ 3
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Less than 2 GiB is free on the disk of the record.

      - alert: WisselNotReady
        expr: wissel_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.role }} at {{ $labels.instance }} can't do its job."

      - alert: WisselRecorderAbsent
        expr: absent(wissel_ready{role="recorder"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No recorder is running, and the journal holds only a few days.

      - alert: WisselLiveFeedSilent
        expr: >-
          sum(increase(wissel_realtime_polls_total{result="applied"}[10m])) == 0
          and sum(increase(wissel_realtime_polls_total[10m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The live feed has failed, or has had no news, for a quarter of an hour.

      # A service that now stands by still shows its last plan's figure, but makes no steps.
      - alert: WisselOverfull
        expr: >-
          wissel_overfull_places > 0
          and on (job, instance) sum by (job, instance) (increase(wissel_steps_total[3m])) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The plan has more trains than tracks somewhere. Its list `overfull` says where.
