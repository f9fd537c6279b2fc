site:
  boundary: {polygon: [[0, 0], [3000, 0], [3000, 700], [700, 700], [700, 3000], [0, 3000]]}
  exclusions: [{points: [[1500, 350]], setback: 100, blocks_cables: true}]
wind:
  sectors: {direction: [0, 120, 240], frequency: [0.2, 0.3, 0.5], A: [8, 9, 10], k: [2, 2, 2]}
  directions: 36
turbine: {curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}, ct: {speed: [4, 10, 25], ct: [0.8, 0.75, 0.1]}, diameter: 80, hub_height: 70}
wake: {model: park2}
layout: {turbines: {min: 5, max: 8}, min_spacing: 4D}
objective: lcoe
cables: {substations: [[2800, 300]], types: [{turbines: 2, price_per_m: 90}, {turbines: 4, price_per_m: 140}]}
cost: {turbine: 2.5e6, fixed: 3e6, discount_rate: 0.06, lifetime_years: 25}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
