# Made by `radiobridge export grafana`.
# The url is where Grafana finds Prometheus.
apiVersion: 1
datasources:
  - name: radiobridge
    uid: radiobridge
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 5s
