# Made by `radiobridge export prometheus`.
# The targets are the services of docker-compose.yml. For your own bridge, export with -c.
global:
  evaluation_interval: 5s
rule_files:
  - radiobridge.rules.yml
alerting:
  alertmanagers:
    - static_configs:
        - targets:
            - alertmanager:9093
scrape_configs:
  - job_name: radiobridge
    scrape_interval: 5s
    static_configs:
      - targets:
          - radiobridge:9825
