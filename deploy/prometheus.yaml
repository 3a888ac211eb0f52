# Scrapes a wakecast on this machine, such as `wakecast demo`. See docs/metrics.md.
#
#   prometheus --config.file=deploy/prometheus.yaml --web.listen-address=127.0.0.1:9090 \
#     --storage.tsdb.path=/tmp/wakecast-history
global:
  scrape_interval: 30s

rule_files:
  - prometheus-rules.yaml

scrape_configs:
  # The service itself. List every replica, since each has counters of its own.
  - job_name: wakecast
    # With tokens, give both jobs a file that holds a read token:
    # authorization: { credentials_file: /etc/prometheus/wakecast-token }
    static_configs:
      - targets: ['127.0.0.1:8080']

  # The hosts. Every replica gives them all, so one target is enough: the load balancer.
  # The rules expect this job's name to begin with `wakecast-hosts`.
  - job_name: wakecast-hosts
    metrics_path: /metrics/hosts
    # Task names are personal. To keep those that hosts send:
    # params: { tasks: ['true'] }
    static_configs:
      - targets: ['127.0.0.1:8080']
