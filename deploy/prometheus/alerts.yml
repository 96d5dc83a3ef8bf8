# Each cluster is one job, with a name that begins with `bumpless`.
groups:
  - name: bumpless
    rules:
      - alert: BumplessNoMaster
        expr: |
          max by (job) (up{job=~"bumpless.*"})
          unless on (job) bumpless_role{role="master"} == 1
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "No node of {{ $labels.job }} is seen to be master, so outputs may have stopped."

      - alert: BumplessNotScanning
        expr: |
          sum by (job) (rate(bumpless_scans_total[1m])) == 0
          and max by (job) (bumpless_scan_period_seconds) < 30
          and max by (job) (bumpless_revision) > 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} has a project, and runs no scans."

      - alert: BumplessRedundancyLost
        expr: |
          max by (job) (bumpless_redundant) == 0
          and max by (job) (bumpless_members) > 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} would not survive the loss of its master."

      - alert: BumplessDiverged
        expr: increase(bumpless_divergences_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: "The state of {{ $labels.instance }} differed from the others'. Check its memory."

      - alert: BumplessDeviceLost
        expr: |
          sum by (job, device) (rate(bumpless_device_errors_total[1m]))
          > 0.5 * sum by (job, device) (rate(bumpless_device_requests_total[1m]))
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Most requests from {{ $labels.job }} to {{ $labels.device }} fail."

      - alert: BumplessNodeDown
        expr: up{job=~"bumpless.*"} == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: BumplessLinkDown
        expr: bumpless_links_down > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost a link to another node."

      - alert: BumplessFrequentFailovers
        expr: max by (job) (increase(bumpless_failovers_total[15m])) > 3
        labels: { severity: warning }
        annotations:
          summary: "The master of {{ $labels.job }} keeps changing. Run bumpless doctor on its nodes."

      - alert: BumplessScansMissed
        expr: rate(bumpless_scan_overruns_total[5m]) > 0.01 * rate(bumpless_scans_total[5m])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} misses over 1 % of its scans."

      - alert: BumplessSlowDisk
        expr: |
          histogram_quantile(0.99, rate(bumpless_log_flush_seconds_bucket[5m]))
          > (bumpless_scan_period_seconds > 0) / 2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A flush on {{ $labels.instance }} takes over half the scan period."

      - alert: BumplessDiskFilling
        expr: bumpless_disk_free_bytes < 512 * 1024 * 1024
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has under 512 MiB of disk left."

      - alert: BumplessPeerLost
        expr: max by (job, peer) (bumpless_peer_online) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} gets no data from the peer {{ $labels.peer }}."

      - alert: BumplessScadaEventsLost
        expr: increase(bumpless_iec104_buffer_overflows_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} dropped IEC 104 events that no client had fetched."

      - alert: BumplessSystemAlarm
        expr: max by (job) (bumpless_system_alarms_active) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} has a standing system alarm. Run bumpless alarms."

      - alert: BumplessForcesLeft
        expr: max by (job) (bumpless_forces) > 0
        for: 8h
        labels: { severity: warning }
        annotations:
          summary: "Signals of {{ $labels.job }} have been forced for 8 hours."
