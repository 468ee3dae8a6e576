# A fleet in SI units: similar stations in one line each, over Modbus and MQTT, with InfluxDB, alarms and reports.
# It needs MQTT_PASSWORD, INFLUX_TOKEN and MAIL_PASSWORD in the environment.

units: si
timezone: Europe/Berlin
data_dir: data
energy_price: 0.24
currency: EUR

connections:
  broker: {type: mqtt, host: mqtt.example.org, tls: true, username: wetwell, password: "${MQTT_PASSWORD}"}

influxdb: {url: "http://127.0.0.1:8086", version: 2, org: utility, bucket: wetwell, token: "${INFLUX_TOKEN}"}

notify:
  - name: on-call
    url: "mailtos://wetwell:${MAIL_PASSWORD}@mail.example.org?to=on-call@example.org"
    priorities: [high, medium]
  - name: office
    url: "mailtos://wetwell:${MAIL_PASSWORD}@mail.example.org?to=office@example.org"
    alarms: false                # reports only

reports: {schedule: [daily, monthly], at: "06:30", send_to: office}

alarms:                          # for the whole fleet; a station or a pump may say otherwise
  short_cycling: {limit: 12}     # starts in an hour
  overflow_risk: {limit: 45 min}

templates:
  # What every station shares, however it is read.
  duplex:
    elevation: 120 m
    water_temperature: 14 degC
    wet_well: {diameter: 2.5 m, stop_level: 0.8 m, start_level: 1.7 m, high_level: 2.3 m, overflow_level: 4.1 m}
    force_main: {diameter: 250 mm}
    signals:
      level: {tag: LIT101, unit: m}
    pumps:
      - {id: P1, template: submersible}
      - {id: P2, template: submersible}

  submersible:
    rated_speed: 1470 rpm
    motor: {rated_power: 22 kW, efficiency: 91 %, frequency: 50 Hz, voltage: 400 V}
    centerline_height: 0.3 m
    curve: tables/submersible.csv          # units come from its headers
    signals:
      running: {tag: $(pump)_RUN}
      current: {tag: $(pump)_AMPS, unit: A}

  # Each of these has a PLC of its own. A connection written in place takes the station's id as its name.
  on-modbus:
    template: duplex
    connection: {type: modbus_tcp, period: 2 s}
    signals:
      level: {register: 30001, raw_range: [4000, 20000], range: [0, 5]}
    pumps:                                 # merged with the template's by id
      - {id: P1, signals: {running: {register: 10001}, current: {register: 30002, scale: 0.1}}}
      - {id: P2, signals: {running: {register: 10002}, current: {register: 30003, scale: 0.1}}}

  # Each of these publishes JSON under its own id.
  on-mqtt:
    template: duplex
    connection: broker
    signals:
      level: {topic: lift/$(id), path: level}
    pumps:
      - id: P1
        signals: &published
          running: {topic: lift/$(id), path: $(pump).run}
          current: {topic: lift/$(id), path: $(pump).amps}
      - id: P2
        signals: *published

stations:
  - {id: ls-01, template: on-modbus, connection: {host: 192.0.2.11}}
  - {id: ls-02, template: on-modbus, connection: {host: 192.0.2.12}, wet_well: {diameter: 3 m}}
  - {id: ls-03, template: on-mqtt}

  - id: ls-04
    template: on-mqtt
    wet_well:
      diameter: null                       # null removes what the template gave
      volume_table: tables/benched-well.csv
    pumps:
      - id: P2
        alarms:
          off_bep: {enabled: false}        # known, and due for replacement
