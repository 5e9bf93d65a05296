# The bridge, Mosquitto, Prometheus, Alertmanager and Grafana. See docs/reference/deployment.md.
#
#   docker compose up -d --build
#   docker compose run --rm secrets show    # the passwords
#
# It runs simulated devices until you list your own in config/docker/radiobridge.yaml.
name: radiobridge

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # it rotates
  depends_on:
    secrets:
      condition: service_completed_successfully

services:
  secrets:  # makes the passwords at the first start, and ends
    image: eclipse-mosquitto:2.0.22
    entrypoint: [sh, /make-secrets.sh, /secrets]
    command: [quiet]
    network_mode: none
    volumes:
      - ./config/docker/make-secrets.sh:/make-secrets.sh:ro
      - secrets:/secrets

  radiobridge:
    <<: *service
    build: .
    entrypoint: [python, /etc/radiobridge/start.py]
    command: [/etc/radiobridge/radiobridge.yaml]
    read_only: true
    tmpfs: [/tmp]
    ports:
      - 127.0.0.1:9825:9825
      - 127.0.0.1:1161:1161/udp
    volumes:
      - ./config/docker:/etc/radiobridge:ro
      - secrets:/secrets:ro
      - state:/var/lib/radiobridge
    # For each local serial port:
    # devices:
    #   - /dev/serial/by-id/usb-FTDI_FT232R_A1-if00-port0:/dev/radio1

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    ports:
      - 127.0.0.1:1883:1883
    volumes:
      - ./config/mosquitto:/mosquitto/config:ro
      - secrets:/secrets:ro
      - mosquitto:/mosquitto/data

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:  # put your receiver in config/prometheus/alertmanager.yml
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=0.0.0.0:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=  # it has no peers
    read_only: true
    ports:
      - 127.0.0.1:9093:9093
    volumes:
      - ./config/prometheus:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana_admin
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/radiobridge-overview.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - secrets:/secrets:ro
      - grafana:/var/lib/grafana

volumes:
  state:
  secrets:
  mosquitto:
  prometheus:
  alertmanager:
  grafana:
