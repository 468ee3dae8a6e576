# The station file of the Compose set-up. Replace the example station with your own; docs/station-file.md has every key.
units: us
timezone: America/Chicago
data_dir: /var/lib/wetwell

web:
  listen: "0.0.0.0:8640" # inside the container; compose.yaml says where it is published
  users:
    - {name: operator, role: operator, password: "${CONSOLE_PASSWORD}"}

influxdb: {url: "http://influxdb:8086", version: 1, database: wetwell, username: wetwell, password: "${INFLUXDB_PASSWORD}"}

connections:
  broker: {type: mqtt, host: mosquitto, username: wetwell, password: "${MQTT_PASSWORD}"}

stations:
  - id: elm-street
    wet_well: {diameter: 8 ft, stop_level: 3 ft, start_level: 6 ft, high_level: 8 ft, overflow_level: 15 ft}
    signals:
      level: {tag: LIT101, unit: ft, connection: broker, topic: elm/level}
    pumps:
      - id: P1
        signals:
          running: {tag: P1_RUN, connection: broker, topic: elm/p1/running}
      - id: P2
        signals:
          running: {tag: P2_RUN, connection: broker, topic: elm/p2/running}
