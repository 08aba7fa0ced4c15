# Example alert rules for Prometheus. docs/monitoring.md describes the metrics.
groups:
  - name: darter
    rules:
      - alert: DarterMemoryHigh
        expr: darter_memory_used_bytes / (darter_memory_capacity_bytes > 0) > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its memory."

      # A nearly empty server is mostly program, so its ratio is high and means nothing.
      - alert: DarterMemoryFragmented
        expr: darter_memory_fragmentation_ratio > 1.5 and darter_memory_resident_bytes - darter_memory_used_bytes > 100 * 2^20
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds {{ $value }} times the memory that it uses."

      - alert: DarterEvictingHeavily
        expr: sum without (policy) (rate(darter_evicted_keys_total[5m])) / (rate(darter_writes_total[5m]) > 0) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} evicts a key for {{ $value | humanizePercentage }} of its writes."

      - alert: DarterHitRatioLow
        expr: >-
          rate(darter_keyspace_hits_total[5m])
          / (rate(darter_keyspace_hits_total[5m]) + rate(darter_keyspace_misses_total[5m]) > 10) < 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of reads on {{ $labels.instance }} find their key."

      - alert: DarterReplicaLagging
        expr: darter_replica_lag_seconds > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.replica }} is {{ $value | humanizeDuration }} behind {{ $labels.instance }}."

      - alert: DarterPrimaryLinkDown
        expr: darter_primary_link_down == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost its primary."

      - alert: DarterSaveFailed
        expr: darter_snapshot_failed + darter_log_write_failed + darter_log_rewrite_failed > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot save its data. Its log gives the cause."

      # Every node lists the whole cluster's problems, so these two fire once for each kind, and not for
      # each node. A message may change while its problem lasts, so it is looked up and is not a label.
      - alert: DarterClusterCritical
        expr: max without (instance, message, remedy) (darter_cluster_problem_info{severity="critical"})
        for: 30s
        annotations: &problem
          summary: "The cluster has the problem {{ $labels.kind }}."
          description: >-
            {{ range printf "max by (message, remedy) (darter_cluster_problem_info{job=%q, kind=%q})" $labels.job $labels.kind
            | query | sortByLabel "message" }}{{ .Labels.message }} {{ .Labels.remedy }} {{ end }}

      # These are usual for a while as nodes restart and catch up.
      - alert: DarterClusterWarning
        expr: max without (instance, message, remedy) (darter_cluster_problem_info{severity="warning"})
        for: 10m
        annotations: *problem
