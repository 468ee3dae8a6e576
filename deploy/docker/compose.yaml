# Wetwell with InfluxDB, Grafana and Mosquitto. It refuses to start until .env holds the passwords: see env.example.
name: wetwell

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}

services:
  wetwell:
    <<: *service
    build: {context: ../.., dockerfile: deploy/docker/Dockerfile}
    environment:
      CONSOLE_PASSWORD: ${CONSOLE_PASSWORD:?set it in .env}
      INFLUXDB_PASSWORD: ${INFLUXDB_WETWELL_PASSWORD:?set it in .env}
      MQTT_PASSWORD: ${MQTT_WETWELL_PASSWORD:?set it in .env}
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8640:8640"]
    volumes:
      - ./config:/etc/wetwell:ro # the folder, as a mounted file would not follow an editor that replaces it
      - wetwell:/var/lib/wetwell
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8640/healthz', timeout=8)"]
      interval: 30s
      timeout: 10s
      start_period: 60s
    # Only an order of starting: Wetwell goes on collecting and paging while either is down.
    depends_on: [influxdb, mosquitto]

  influxdb:
    <<: *service
    image: influxdb:1.11.8
    environment:
      INFLUXDB_DB: wetwell
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in .env}
      INFLUXDB_USER: wetwell
      INFLUXDB_USER_PASSWORD: ${INFLUXDB_WETWELL_PASSWORD:?set it in .env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?set it in .env}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DATABASE: wetwell
      INFLUXDB_USER: grafana
      INFLUXDB_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?set it in .env}
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    cap_drop: [ALL]
    depends_on: [influxdb]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: mosquitto
    environment:
      FIELD_PASSWORD: ${MQTT_FIELD_PASSWORD:?set it in .env}
      WETWELL_PASSWORD: ${MQTT_WETWELL_PASSWORD:?set it in .env}
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        umask 077
        printf 'field:%s\nwetwell:%s\n' "$$FIELD_PASSWORD" "$$WETWELL_PASSWORD" > /mosquitto/data/passwords
        mosquitto_passwd -U /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    cap_drop: [ALL]

volumes:
  wetwell:
  influxdb:
  grafana:
  mosquitto:
