# For `promtool test rules`, which prometheus.test.ts runs. `5x9` is ten samples of 5, a minute apart.
rule_files: [../../deploy/prometheus-rules.yaml]
evaluation_interval: 1m

tests:
  - name: a lasting rise fires once, over all causes and replicas, and ends with the rise
    interval: 1m
    input_series:
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="web", cause="irq"}'
        values: 500x119 2500x19 500x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="web", cause="timer"}'
        values: 500x160
      - series: 'wakecast_host_wakeups_per_second{instance="b", host="web", cause="irq"}'
        values: 500x119 2500x19 500x20
      - series: 'wakecast_host_wakeups_per_second{instance="b", host="web", cause="timer"}'
        values: 500x160
    alert_rule_test:
      - eval_time: 129m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts: []
      - eval_time: 131m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts:
          - exp_labels: { host: web, severity: warning }
            exp_annotations:
              summary: web wakes 3000 times a second, over twice its usual.
              description: GET /v1/hosts/{host}/report says what wakes it.
      - eval_time: 141m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts: []

  - name: a missed scrape does not put it off
    interval: 1m
    input_series:
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="web", cause="irq"}'
        values: 500x119 2500x4 stale 2500x20
    alert_rule_test:
      - eval_time: 131m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts:
          - exp_labels: { host: web, severity: warning }
            exp_annotations:
              summary: web wakes 2500 times a second, over twice its usual.
              description: GET /v1/hosts/{host}/report says what wakes it.

  - name: these are not far above their usual
    interval: 1m
    input_series:
      # A second replica is scraped from then on, and a third.
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="steady", cause="irq"}'
        values: 1000x140
      - series: 'wakecast_host_wakeups_per_second{instance="b", host="steady", cause="irq"}'
        values: _x120 1000x20
      - series: 'wakecast_host_wakeups_per_second{instance="c", host="steady", cause="irq"}'
        values: _x120 1000x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="new", cause="irq"}'
        values: _x100 100x19 5000x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="quiet", cause="irq"}'
        values: 5x119 80x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="short-burst", cause="irq"}'
        values: 500x119 50000x7 500x12
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="busy-at-times", cause="irq"}'
        values: 100x29 3000x29 100x59 3000x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="half-again", cause="irq"}'
        values: 1000x119 1500x20
      - series: 'wakecast_host_wakeups_per_second{instance="a", host="gone-silent", cause="irq"}'
        values: 500x119 5000x2 stale
    alert_rule_test:
      - eval_time: 131m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts: []
      - eval_time: 140m
        alertname: WakecastWakeupsAboveUsual
        exp_alerts: []

  - name: a silent host fires once, unless it is disabled, deleted or heard by another replica
    interval: 1m
    input_series:
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="a", host="silent"}'
        values: 0+60x10 600x9 1260+60x5
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="b", host="silent"}'
        values: 0+60x10 600x9 1260+60x5
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="a", host="heard"}'
        values: 0x30
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="b", host="heard"}'
        values: 0+60x30
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="a", host="deleted"}'
        values: 0x3 stale
      - series: 'wakecast_host_last_batch_timestamp_seconds{instance="a", host="disabled"}'
        values: 0x30
      - series: 'wakecast_host_enabled{instance="a", host="disabled"}'
        values: 0x30
      - series: 'wakecast_host_enabled{instance="a", host="silent"}'
        values: 1x30
    alert_rule_test:
      - eval_time: 17m
        alertname: WakecastHostSilent
        exp_alerts: []
      - eval_time: 18m
        alertname: WakecastHostSilent
        exp_alerts:
          - exp_labels: { host: silent, severity: warning }
            exp_annotations:
              summary: silent has sent nothing for 8m 0s.
              description: Check the machine and its agent. If it is gone for good, delete or disable the host.
      - eval_time: 21m
        alertname: WakecastHostSilent
        exp_alerts: []

  - name: a loss fires once for ten minutes, and an old one does not
    interval: 1m
    input_series:
      - series: 'wakecast_host_last_loss_timestamp_seconds{instance="a", host="web"}'
        values: 0x19 1190x20
      - series: 'wakecast_host_last_loss_timestamp_seconds{instance="b", host="web"}'
        values: 0x20 1190x19
      - series: 'wakecast_host_last_loss_timestamp_seconds{instance="a", host="old"}'
        values: _x15 0x25
    alert_rule_test:
      - eval_time: 19m
        alertname: WakecastEventsLost
        exp_alerts: []
      - eval_time: 20m
        alertname: WakecastEventsLost
        exp_alerts:
          - exp_labels: { host: web, severity: info }
            exp_annotations:
              summary: web has lost events in the last 10 minutes.
              description: Its rates leave those gaps out. Check the load on its agent, and the agent's link to the service.
      - eval_time: 29m
        alertname: WakecastEventsLost
        exp_alerts:
          - exp_labels: { host: web, severity: info }
            exp_annotations:
              summary: web has lost events in the last 10 minutes.
              description: Its rates leave those gaps out. Check the load on its agent, and the agent's link to the service.
      - eval_time: 30m
        alertname: WakecastEventsLost
        exp_alerts: []

  - name: the scrape is down only when every replica is
    interval: 1m
    input_series:
      - series: 'up{job="wakecast-hosts", instance="a"}'
        values: 0x30
      - series: 'up{job="wakecast-hosts", instance="b"}'
        values: 1x9 0x20
    alert_rule_test:
      - eval_time: 14m
        alertname: WakecastScrapeDown
        exp_alerts: []
      - eval_time: 15m
        alertname: WakecastScrapeDown
        exp_alerts:
          - exp_labels: { job: wakecast-hosts, severity: critical }
            exp_annotations:
              summary: No replica answers /metrics/hosts, so no alert about a host can fire.
              description: Check the service, its store, and the scraper's token.

  - name: or when there is no such job
    interval: 1m
    input_series:
      - series: 'up{job="wakecast"}'
        values: 1x10
    alert_rule_test:
      - eval_time: 5m
        alertname: WakecastScrapeDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No replica answers /metrics/hosts, so no alert about a host can fire.
              description: Check the service, its store, and the scraper's token.

  - name: hosts that stay left out fire
    interval: 1m
    input_series:
      - series: 'wakecast_scraped_hosts{instance="a", state="omitted"}'
        values: 12x20
      - series: 'wakecast_scraped_hosts{instance="b", state="omitted"}'
        values: 12x20
      - series: 'wakecast_scraped_hosts{instance="a", state="pending"}'
        values: 3x5 0x15
      - series: 'wakecast_scraped_hosts{instance="a", state="stale"}'
        values: 9x20
    alert_rule_test:
      - eval_time: 14m
        alertname: WakecastHostsLeftOut
        exp_alerts: []
      - eval_time: 15m
        alertname: WakecastHostsLeftOut
        exp_alerts:
          - exp_labels: { state: omitted, severity: warning }
            exp_annotations:
              summary: 12 hosts are omitted, and have no rates in /metrics/hosts.
              description: For pending hosts, add replicas. For omitted ones, split the scrape by label.

  - name: a master's lasting fault fires once with its reasons, and a failover does not
    interval: 1m
    input_series:
      - series: 'wakecast_store_master_up{instance="a", master="10.0.0.1:6379"}'
        values: 1 0x5 1x5
      - series: 'wakecast_store_master_up{instance="b", master="10.0.0.1:6379"}'
        values: 1 0x5 1x5
      - series: 'wakecast_store_master_fault{instance="a", master="10.0.0.1:6379", reason="hung"}'
        values: _ 1 stale
      - series: 'wakecast_store_master_fault{instance="a", master="10.0.0.1:6379", reason="down"}'
        values: _ _ 1x4 stale
      - series: 'wakecast_store_master_fault{instance="b", master="10.0.0.1:6379", reason="down"}'
        values: _ 1x5 stale
      - series: 'wakecast_store_master_up{instance="a", master="10.0.0.2:6379"}'
        values: 1 1 0 0 stale
      - series: 'wakecast_store_master_fault{instance="a", master="10.0.0.2:6379", reason="hung"}'
        values: _ _ 1 1 stale
      - series: 'wakecast_store_master_up{instance="a", master="10.0.0.3:6379"}'
        values: 1x12
    alert_rule_test:
      - eval_time: 2m
        alertname: WakecastRedisMasterFault
        exp_alerts: []
      - eval_time: 3m
        alertname: WakecastRedisMasterFault
        exp_alerts: &down
          - exp_labels: { master: '10.0.0.1:6379', severity: critical }
            exp_annotations:
              summary: 'The Redis master 10.0.0.1:6379 takes no writes: down.'
              description: Batches for its hosts get 503. "When one shard fails" in docs/operations.md explains each reason.
      - eval_time: 5m
        alertname: WakecastRedisMasterFault
        exp_alerts: *down
      - eval_time: 7m
        alertname: WakecastRedisMasterFault
        exp_alerts: []

  - name: a scrape that stays partial fires
    interval: 1m
    input_series:
      - series: 'wakecast_scraped_hosts_partial{instance="a"}'
        values: 0 1x6 0x3
      - series: 'wakecast_scraped_hosts_partial{instance="b"}'
        values: 0x10
    alert_rule_test:
      - eval_time: 5m
        alertname: WakecastHostsUnreachable
        exp_alerts: []
      - eval_time: 6m
        alertname: WakecastHostsUnreachable
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Part of the store cannot be read, so no alert about its hosts can fire.
              description: Totals over the fleet lack those hosts. wakecast_store_master_fault names the master.
      - eval_time: 8m
        alertname: WakecastHostsUnreachable
        exp_alerts: []
