# One dry-well station with two identical pumps, read from a PLC over Modbus TCP, in US units.
#   wetwell check config/duplex.yaml    finds mistakes, and says what the instruments allow
#   wetwell poll config/duplex.yaml     reads every signal once
#   wetwell run config/duplex.yaml      monitors

units: us
timezone: America/Chicago
data_dir: data                   # relative to this file
energy_price: 0.12               # per kWh
currency: USD

connections:
  plc: {type: modbus_tcp, host: 127.0.0.1, port: 502, period: 1 s, timeout: 2 s}

notify:                          # any Apprise URL
  - {name: on-call, url: "json://127.0.0.1:9000/hook"}

templates:
  # What both pumps share. $(pump) is the pump's id; the other $(names) come from its `with`.
  non-clog:
    rated_speed: 1770 rpm        # the curve's speed
    motor: {rated_power: 40 hp, efficiency: 92 %, frequency: 60 Hz, voltage: 460 V}
    centerline_height: 1.3 ft
    suction: {diameter: 5.895 in, loss_coefficient: 0.23, gauge_height: 1.6 ft}   # from the well to the pump
    discharge: {diameter: 6 in, loss_coefficient: 2.5}                            # from the pump to the gauge
    curve:
      units: {flow: gpm, head: ft, efficiency: "%", npshr: ft}
      flow: [0, 600, 1200, 1700]
      head: [112, 100, 80, 54]
      efficiency: [0, 58, 77, 66]
      npshr: [6, 7, 11, 19]
    signals:
      running: {tag: $(pump)_RUN, table: coil, address: $(coil)}
      suction_pressure: {tag: $(pump)_PSUC, unit: psi, table: input, address: $(suction), type: int16, scale: 0.01}
      power: {tag: $(pump)_KW, unit: kW, table: input, address: $(power), scale: 0.1}

stations:
  - id: elm-street
    name: Elm Street
    connection: plc              # for every signal that names no other
    elevation: 840 ft            # above sea level, for atmospheric pressure
    water_temperature: 60 degF
    wet_well:                    # levels and heights are above the well's floor
      diameter: 8 ft
      volume_tolerance: 2 %      # an error in the well's size is an error in every flow
      stop_level: 3 ft
      start_level: 6 ft
      inlet_level: 7.5 ft        # above it the sewer stores water too
      high_level: 8 ft
      overflow_level: 15 ft
    force_main: {diameter: 10 in, gauge_height: 9 ft, outlet_level: 62 ft}
    signals:                     # addresses count from 0, as on the wire
      level: {tag: LIT101, unit: ft, table: holding, address: 0, type: float32, order: CDAB}
      discharge_pressure: {tag: PIT110, unit: psi, table: holding, address: 2, type: float32, order: CDAB}
    pumps:
      - {id: P1, template: non-clog, with: {coil: 0, suction: 0, power: 10}}
      - {id: P2, template: non-clog, with: {coil: 1, suction: 1, power: 11}}
