# A made-up onshore farm, with all that a permit asks: its files and figures describe nothing real.
site:
  crs: EPSG:32632
  surface: land
  boundary: {file: land.geojson, setback: 0.5D}
  exclusions:
    - {file: houses.csv, setback: 600}
    - {file: wood.geojson, setback: 50}
  # For sound paths, shadows, road grades and the air's density.
  terrain: {file: terrain.asc}
wind: {file: resource.wrg, turbulence: 0.11, turbulence_deviation: 0.02}
# With no `mode`, the turbine has all the modes of its table.
turbine: {file: turbine_4mw.csv, diameter: 140, hub_height: 120, turbulence_class: A}
wake: {model: park2}
layout: {turbines: {min: 6, max: 18}, min_spacing: 2.5D}
objective: npv
noise:
  receptors: {file: houses.csv}
  periods:
    day: {hours: 16, limit_dba: 45}
    night: {hours: 8, limit_dba: 38}
# With `sunshine`, turbines stop. Without it, the limits of 30 h a year and 30 min a day bind the layout.
flicker: {receptors: {file: houses.csv}, sunshine: 0.35}
roads: {existing: {file: roads.geojson}, price_per_m: 150, max_grade: 0.08}
constraints: {export_limit_mw: 37}
cost:
  turbine: 5e6
  fixed: 4e6
  operating_per_year: 130e3
  energy_price: 70
  discount_rate: 0.06
  lifetime_years: 25
losses: {availability: 0.03, electrical: 0.02}
