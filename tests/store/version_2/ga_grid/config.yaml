site:
  boundary: {polygon: [[0, 0], [2000, 0], [2000, 1500], [0, 1500]]}
  exclusions: [{points: [[1000, 700]], setback: 200}]
wind:
  sectors: {direction: [0, 120, 240], frequency: [0.2, 0.3, 0.5], A: [8, 9, 10], k: [2, 2, 2]}
  directions: 36
turbine:
  curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}
  ct: 0.8
  diameter: 80
  hub_height: 70
wake: {model: jensen, k: 0.05}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
layout: {genome: grid, grid: {rows: 4, columns: 5}, turbines: 6}
demes: [{algorithm: ga, size: 6}]
