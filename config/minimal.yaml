# A minimal station: a level, each pump's run status, and the well's size.
# It reads history files only:  wetwell analyze config/minimal.yaml history.csv

units: si
timezone: Europe/Oslo            # of timestamps with no UTC offset

stations:
  - id: harbour-road
    wet_well: {diameter: 2.4 m}  # or length and width, or area, or volume_table
    signals:
      level: {tag: LIT101, unit: m}   # the tag is the column's heading
    pumps:
      - id: P1
        signals:
          running: {tag: P1_RUN}
      - id: P2
        signals:
          running: {tag: P2_RUN}
