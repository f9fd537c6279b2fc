# Lückehe's adaptive annealing: 22 turbines around a generated village, with stand-in wind and thrust
# The method, the 5 km square and the turbine type are those of Lückehe, Kramer and Weisensee (2015).
# Their map, wind and setbacks are unpublished, so those below are stand-ins and describe no real place.
site:
  boundary: {polygon: [[0, 0], [5000, 0], [5000, 5000], [0, 5000]]}
  exclusions:
    - {name: stand-in buildings, file: data/lueckehe_stand_in_village.csv, setback: 500}
    - {name: stand-in high street, setback: 60,
       line: [[-800, 2100], [600, 2350], [1900, 2300], [3100, 2750], [4400, 2600], [5800, 3000]]}
    - {name: stand-in north road, setback: 60,
       line: [[1900, 2300], [2100, 3500], [1700, 4600], [1900, 5800]]}
    - {name: stand-in south road, setback: 60,
       line: [[3100, 2750], [3300, 1500], [2900, 400], [3100, -800]]}
    - {name: stand-in west lane, setback: 60, line: [[600, 2350], [900, 1100], [1900, 700], [2900, 400]]}
    - {name: stand-in east lane, setback: 60, line: [[2100, 3500], [3300, 4100], [4500, 4000], [5800, 4700]]}
wind: # stand-in: mostly from the south-west, and about the paper's 660 kW for a lone turbine
  sectors:
    direction: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    frequency: [0.045, 0.045, 0.055, 0.065, 0.065, 0.07, 0.095, 0.135, 0.15, 0.125, 0.09, 0.06]
    A: [5.2, 5.0, 5.3, 5.6, 5.5, 5.6, 6.1, 6.7, 6.8, 6.6, 6.1, 5.6]
    k: [2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]
turbine:
  name: Enercon E-101
  diameter: 101
  hub_height: 99
  curve: # the manufacturer's figures, second-hand
    speed: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 25]
    power_kw: [3, 37, 118, 258, 479, 790, 1200, 1710, 2340, 2867, 3034, 3050, 3050]
  ct: 0.8 # stand-in
wake: {model: jensen, k: 0.075, overlap: area}
layout: {genome: continuous, turbines: 22, min_spacing: 3D}
objective: power
islands: {topology: none}
demes: # the paper's low temperature, in kW, and its large distance
  - {algorithm: annealing, distance: 500, temperature: 3.55, adaptive: true}
stop: {generations: 100} # 10,000 iterations
