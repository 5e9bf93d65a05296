# Made by `radiobridge export grafana`.
# The path is where the folder `dashboards` is copied or mounted.
apiVersion: 1
providers:
  - name: radiobridge
    folder: radiobridge
    type: file
    options:
      path: /etc/grafana/dashboards
