# Alerts on /metrics/hosts, and on the store from /metrics. See docs/metrics.md.
# Every replica gives the whole fleet, so each rule takes `max by (host)`, and fires once for a host.
groups:
  - name: wakecast
    interval: 1m
    rules:
      - record: host:wakecast_host_wakeups_per_second:sum
        expr: max by (host) (sum without (cause) (wakecast_host_wakeups_per_second))

      # The 100 keep a quiet host from firing over a few wakeups. A missed scrape does not restart `for`.
      - alert: WakecastWakeupsAboveUsual
        expr: >-
          last_over_time(host:wakecast_host_wakeups_per_second:sum[3m])
          > on (host) (2 * host:wakecast_host_wakeups_per_second:p90_1d + 100)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.host }} wakes {{ $value | printf "%.0f" }} times a second, over twice its usual.'
          description: GET /v1/hosts/{host}/report says what wakes it.

      - alert: WakecastHostSilent
        expr: >-
          time() - max by (host) (wakecast_host_last_batch_timestamp_seconds) > 300
          unless on (host) wakecast_host_enabled == 0
        # Agents need a moment to come back after the service itself was away.
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.host }} has sent nothing for {{ $value | humanizeDuration }}.'
          description: Check the machine and its agent. If it is gone for good, delete or disable the host.

      # By time, since `increase` misses a loss that came before a host's first scrape.
      - alert: WakecastEventsLost
        expr: time() - max by (host) (wakecast_host_last_loss_timestamp_seconds) < 600
        labels: { severity: info }
        annotations:
          summary: '{{ $labels.host }} has lost events in the last 10 minutes.'
          description: Its rates leave those gaps out. Check the load on its agent, and the agent's link to the service.

      - alert: WakecastScrapeDown
        expr: max by (job) (up{job=~"wakecast-hosts.*"}) == 0 or absent(up{job=~"wakecast-hosts.*"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No replica answers /metrics/hosts, so no alert about a host can fire.
          description: Check the service, its store, and the scraper's token.

      - alert: WakecastHostsLeftOut
        expr: max by (state) (wakecast_scraped_hosts{state=~"pending|omitted"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} hosts are {{ $labels.state }}, and have no rates in /metrics/hosts.'
          description: For pending hosts, add replicas. For omitted ones, split the scrape by label.

      # Not by reason, so that a fault whose reason changes does not restart `for`. A failover ends sooner.
      - alert: WakecastRedisMasterFault
        expr: min by (master) (wakecast_store_master_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: >-
            The Redis master {{ $labels.master }} takes no writes:
            {{- range printf "max by (reason) (wakecast_store_master_fault{master=%q})" $labels.master | query | sortByLabel "reason" }} {{ .Labels.reason }}{{ end }}.
          description: Batches for its hosts get 503. "When one shard fails" in docs/operations.md explains each reason.

      # Only a replica that has seen a host can count it, so this goes by the flag.
      - alert: WakecastHostsUnreachable
        expr: max(wakecast_scraped_hosts_partial) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Part of the store cannot be read, so no alert about its hosts can fire.
          description: Totals over the fleet lack those hosts. wakecast_store_master_fault names the master.

  # This reads a day of samples for each host, so it runs less often.
  - name: wakecast-usual
    interval: 3m
    rules:
      # The 90th percentile, so that a host's busy hours are usual. The offset keeps a rise from
      # being its own baseline. A host has none until it has 30 minutes of history before that.
      - record: host:wakecast_host_wakeups_per_second:p90_1d
        expr: >-
          quantile_over_time(0.9, host:wakecast_host_wakeups_per_second:sum[1d] offset 30m)
          and count_over_time(host:wakecast_host_wakeups_per_second:sum[1d] offset 30m) >= 30
