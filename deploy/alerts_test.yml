# For `promtool test rules`. Each rule fires for the server "bad" and not for "good".
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'darter_memory_used_bytes{instance="bad"}', values: 950e6x30}
      - {series: 'darter_memory_used_bytes{instance="good"}', values: 5e6x30}
      - {series: 'darter_memory_capacity_bytes{instance="bad"}', values: 1e9x30}
      - {series: 'darter_memory_capacity_bytes{instance="good"}', values: 1e9x30}
      - {series: 'darter_memory_resident_bytes{instance="bad"}', values: 1520e6x30}
      - {series: 'darter_memory_resident_bytes{instance="good"}', values: 20e6x30}
      - {series: 'darter_memory_fragmentation_ratio{instance="bad"}', values: 1.6x30}
      - {series: 'darter_memory_fragmentation_ratio{instance="good"}', values: 4x30}
      - {series: 'darter_evicted_keys_total{instance="bad",policy="allkeys-lru"}', values: 0+110x30}
      - {series: 'darter_evicted_keys_total{instance="good",policy="allkeys-lru"}', values: 0+90x30}
      - {series: 'darter_writes_total{instance="bad"}', values: 0+1000x30}
      - {series: 'darter_writes_total{instance="good"}', values: 0+1000x30}
      - {series: 'darter_keyspace_hits_total{instance="bad"}', values: 0+700x30}
      - {series: 'darter_keyspace_hits_total{instance="good"}', values: 0+2700x30}
      - {series: 'darter_keyspace_misses_total{instance="bad"}', values: 0+300x30}
      - {series: 'darter_keyspace_misses_total{instance="good"}', values: 0+300x30}
      - {series: 'darter_replica_lag_seconds{instance="bad",replica="r"}', values: 6x30}
      - {series: 'darter_replica_lag_seconds{instance="good",replica="r"}', values: 0.1x30}
      - {series: 'darter_primary_link_down{instance="bad"}', values: 1x30}
      - {series: 'darter_primary_link_down{instance="good"}', values: 0x30}
      - {series: 'darter_snapshot_failed{instance="bad"}', values: 1x30}
      - {series: 'darter_snapshot_failed{instance="good"}', values: 0x30}
      - {series: 'darter_log_write_failed{instance="bad"}', values: 0x30}
      - {series: 'darter_log_write_failed{instance="good"}', values: 0x30}
      - {series: 'darter_log_rewrite_failed{instance="bad"}', values: 0x30}
      - {series: 'darter_log_rewrite_failed{instance="good"}', values: 0x30}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{instance="bad"}', value: 7}

  # Two nodes list a lost group, and the message of a warning changes while it lasts. Another cluster is briefly unwell.
  - interval: 1m
    input_series:
      - series: 'darter_cluster_problem_info{job="bad",instance="a",kind="lost_slots",severity="critical",message="Lost.",remedy="Start it."}'
        values: 1x30
      - series: 'darter_cluster_problem_info{job="bad",instance="b",kind="lost_slots",severity="critical",message="Lost.",remedy="Start it."}'
        values: 1x30
      - series: 'darter_cluster_problem_info{job="bad",instance="a",kind="short_of_copies",severity="warning",message="1 of 3.",remedy="Add."}'
        values: 1x5 stale
      - series: 'darter_cluster_problem_info{job="bad",instance="a",kind="short_of_copies",severity="warning",message="2 of 3.",remedy="Wait."}'
        values: _x6 1x20
      - series: 'darter_cluster_problem_info{job="good",instance="c",kind="short_of_copies",severity="warning",message="1 of 2.",remedy="Wait."}'
        values: _x8 1x5 stale
    alert_rule_test:
      - alertname: DarterClusterCritical
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: bad, kind: lost_slots, severity: critical}
            exp_annotations: {summary: The cluster has the problem lost_slots., description: "Lost. Start it. "}
      - alertname: DarterClusterWarning
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: bad, kind: short_of_copies, severity: warning}
            exp_annotations: {summary: The cluster has the problem short_of_copies., description: "2 of 3. Wait. "}
