# promtool test rules deploy/prometheus/alerts_test.yml
# Each check lists every alert that fires at that time.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: a failover raises nothing, and the loss of every master does
    interval: 15s
    input_series:
      - { series: 'up{job="bumpless", instance="a"}', values: 1x40 }
      - { series: 'up{job="bumpless", instance="b"}', values: 1x40 }
      - { series: 'bumpless_role{job="bumpless", instance="a", role="master"}', values: 1x3 0x36 }
      - { series: 'bumpless_role{job="bumpless", instance="b", role="master"}', values: 0x4 1x10 0x24 }
    promql_expr_test:
      - expr: &firing group by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="BumplessNoMaster"}', value: 1 }

  - name: a dead node, then a dead cluster
    interval: 15s
    input_series:
      - { series: 'up{job="bumpless", instance="a"}', values: 1x3 0x60 }
      - { series: 'up{job="bumpless", instance="b"}', values: 1x20 0x40 }
      - { series: 'bumpless_role{job="bumpless", instance="b", role="master"}', values: 1x20 stale }
    promql_expr_test:
      - expr: *firing
        eval_time: 90s
        exp_samples: []
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - { labels: '{alertname="BumplessNodeDown"}', value: 1 }
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="BumplessNoMaster"}', value: 1 }
          - { labels: '{alertname="BumplessNodeDown"}', value: 1 }

  - name: scans stop
    interval: 15s
    input_series:
      - { series: 'bumpless_scans_total{job="bumpless", instance="a"}', values: 0+150x12 1800x20 }
      - { series: 'bumpless_scan_period_seconds{job="bumpless", instance="a"}', values: 0.1x40 }
      - { series: 'bumpless_revision{job="bumpless", instance="a"}', values: 1x40 }
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="BumplessNotScanning"}', value: 1 }

  - name: a cluster with no project is not expected to scan
    interval: 15s
    input_series:
      - { series: 'bumpless_scans_total{job="bumpless", instance="a"}', values: 0x40 }
      - { series: 'bumpless_scan_period_seconds{job="bumpless", instance="a"}', values: 0x40 }
      - { series: 'bumpless_revision{job="bumpless", instance="a"}', values: 0x40 }
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []

  - name: redundancy lost for a restart, then for good
    interval: 15s
    input_series:
      - { series: 'bumpless_redundant{job="bumpless", instance="a"}', values: 1x3 0x1 1x6 0x30 }
      - { series: 'bumpless_members{job="bumpless", instance="a"}', values: 2x40 }
    promql_expr_test:
      - expr: *firing
        eval_time: 75s
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="BumplessRedundancyLost"}', value: 1 }

  - name: one node alone is never redundant
    interval: 15s
    input_series:
      - { series: 'bumpless_redundant{job="bumpless", instance="a"}', values: 0x40 }
      - { series: 'bumpless_members{job="bumpless", instance="a"}', values: 1x40 }
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []

  - name: one divergence
    interval: 15s
    input_series:
      - { series: 'bumpless_divergences_total{job="bumpless", instance="a"}', values: 0x10 1x300 }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - { labels: '{alertname="BumplessDiverged"}', value: 1 }
      - expr: *firing
        eval_time: 70m
        exp_samples: []

  - name: a device with a few errors, then with nothing else
    interval: 15s
    input_series:
      - { series: 'bumpless_device_requests_total{job="bumpless", instance="a", device="rack"}', values: 0+100x40 }
      - { series: 'bumpless_device_errors_total{job="bumpless", instance="a", device="rack"}', values: 0+1x12 100+100x28 }
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="BumplessDeviceLost"}', value: 1 }

  - name: a link goes down
    interval: 15s
    input_series:
      - { series: 'bumpless_links_down{job="bumpless", instance="a"}', values: 0x3 1x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="BumplessLinkDown"}', value: 1 }

  - name: a switchover and back, then flapping
    interval: 15s
    input_series:
      - { series: 'bumpless_failovers_total{job="bumpless", instance="a"}', values: 7x60 8 9x20 10+1x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 24m
        exp_samples:
          - { labels: '{alertname="BumplessFrequentFailovers"}', value: 1 }

  - name: a rare missed scan, then one in ten
    interval: 15s
    input_series:
      - { series: 'bumpless_scans_total{job="bumpless", instance="a"}', values: 0+1500x100 }
      - { series: 'bumpless_scan_overruns_total{job="bumpless", instance="a"}', values: 0+1x48 200+150x52 }
    promql_expr_test:
      - expr: *firing
        eval_time: 12m
        exp_samples: []
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="BumplessScansMissed"}', value: 1 }

  - name: a disk slows down
    interval: 15s
    input_series:
      - { series: 'bumpless_scan_period_seconds{job="bumpless", instance="a"}', values: 0.01x140 }
      - { series: 'bumpless_log_flush_seconds_bucket{job="bumpless", instance="a", le="0.001"}', values: 0+1500x60 90000x80 }
      - { series: 'bumpless_log_flush_seconds_bucket{job="bumpless", instance="a", le="0.01"}', values: 0+1500x140 }
      - { series: 'bumpless_log_flush_seconds_bucket{job="bumpless", instance="a", le="+Inf"}', values: 0+1500x140 }
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="BumplessSlowDisk"}', value: 1 }

  - name: a disk fills
    interval: 15s
    input_series:
      - { series: 'bumpless_disk_free_bytes{job="bumpless", instance="a"}', values: 2000000000x30 100000000x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 7m
        exp_samples: []
      - expr: *firing
        eval_time: 14m
        exp_samples:
          - { labels: '{alertname="BumplessDiskFilling"}', value: 1 }

  - name: only the master sees a peer
    interval: 15s
    input_series:
      - { series: 'bumpless_peer_online{job="bumpless", instance="a", peer="boiler"}', values: 0x40 }
      - { series: 'bumpless_peer_online{job="bumpless", instance="b", peer="boiler"}', values: 1x12 0x28 }
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="BumplessPeerLost"}', value: 1 }

  - name: SCADA stays away too long
    interval: 15s
    input_series:
      - { series: 'bumpless_iec104_buffer_overflows_total{job="bumpless", instance="a"}', values: 0x10 1+5x10 }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="BumplessScadaEventsLost"}', value: 1 }

  - name: a system alarm stands
    interval: 15s
    input_series:
      - { series: 'bumpless_system_alarms_active{job="bumpless", instance="a"}', values: 1x60 }
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples: []
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - { labels: '{alertname="BumplessSystemAlarm"}', value: 1 }

  - name: a force outlasts a shift
    interval: 15s
    input_series:
      - { series: 'bumpless_forces{job="bumpless", instance="a"}', values: 1x2000 }
    promql_expr_test:
      - expr: *firing
        eval_time: 7h
        exp_samples: []
      - expr: *firing
        eval_time: 485m
        exp_samples:
          - { labels: '{alertname="BumplessForcesLeft"}', value: 1 }
