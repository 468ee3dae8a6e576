# Written by `wetwell grafana`.
apiVersion: 1
datasources:
- name: Wetwell
  type: influxdb
  uid: wetwell
  access: proxy
  url: $INFLUXDB_URL
  user: $INFLUXDB_USER
  jsonData:
    version: InfluxQL
    httpMode: GET
    dbName: $INFLUXDB_DATABASE
  secureJsonData:
    password: $INFLUXDB_PASSWORD
