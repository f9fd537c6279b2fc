site:
  zones:
    - {name: west, polygon: [[0, 0], [900, 0], [900, 1500], [0, 1500]], turbines: 3}
    - {name: east, polygon: [[1100, 0], [2000, 0], [2000, 1500], [1100, 1500]], turbines: 4}
wind:
  sectors: {direction: [0, 120, 240], frequency: [0.2, 0.3, 0.5], A: [8, 9, 10], k: [2, 2, 2]}
  directions: 36
turbine: {curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}, ct: {speed: [4, 10, 25], ct: [0.8, 0.75, 0.1]}, diameter: 80, hub_height: 70}
wake: {model: jensen}
layout: {min_spacing: 4D}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
