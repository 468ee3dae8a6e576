web: {listen: '127.0.0.1:0'}
stations:
- id: elm
  elevation: 88 m
  water_temperature: 14 degC
  wet_well: {area: 23.37 m2, volume_tolerance: 0.5 %, stop_level: 1.61 m, start_level: 3 m, inlet_level: 3.87 m, high_level: 3.97
      m, overflow_level: 7.15 m}
  force_main: {diameter: 0.374 m, gauge_height: 2.07 m, outlet_level: 15.2 m}
  signals:
    level: {tag: LIT101, unit: m}
  pumps:
  - id: P1
    drive: direct
    rated_speed: 980 rpm
    motor: {rated_power: 60200 W, efficiency: 91.6 %, frequency: 50 Hz, voltage: 400 V, power_factor: 0.88}
    centerline_height: 0.57 m
    suction: {diameter: 0.232 m, loss_coefficient: 0.58, inlet_height: 0.16 m, inlet_diameter: 0.401 m}
    discharge: {diameter: 0.281 m, loss_coefficient: 2.0}
    signals:
      running: {tag: P1_RUN}
  - id: P2
    drive: direct
    rated_speed: 980 rpm
    motor: {rated_power: 60200 W, efficiency: 91.6 %, frequency: 50 Hz, voltage: 400 V, power_factor: 0.88}
    centerline_height: 0.57 m
    suction: {diameter: 0.232 m, loss_coefficient: 0.58, inlet_height: 0.16 m, inlet_diameter: 0.401 m}
    discharge: {diameter: 0.281 m, loss_coefficient: 2.0}
    signals:
      running: {tag: P2_RUN}
- id: oak
  wet_well: {diameter: 2 m, high_level: 3 m}
  signals:
    level: {tag: L, unit: m}
- id: ash
  wet_well: {diameter: 2 m, high_level: 3 m}
  signals:
    level: {tag: L, unit: m}
notify:
- {name: on-call, url: 'json://127.0.0.1:9/'}
