# Written by `wetwell grafana`.
apiVersion: 1
providers:
- name: Wetwell
  folder: Wetwell
  type: file
  options:
    path: /etc/grafana/dashboards
