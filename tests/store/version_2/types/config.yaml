site: {boundary: {polygon: [[0, 0], [2000, 0], [2000, 1500], [0, 1500]]}, existing: {points: [[-400, 700]], type: small}}
wind:
  sectors: {direction: [0, 120, 240], frequency: [0.2, 0.3, 0.5], A: [8, 9, 10], k: [2, 2, 2]}
  directions: 36
  height: 70
turbine_types:
  small: {curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}, ct: {speed: [4, 10, 25], ct: [0.8, 0.75, 0.1]}, diameter: 80, hub_height: 70, price: 2.1e6}
  large: {curve: {speed: [4, 8, 12, 25], power_kw: [90, 1100, 3000, 3000]}, ct: 0.75, diameter: 100, hub_height: 100, price: 3.2e6}
wake: {model: jensen, k: 0.05}
layout: {turbines: 6, min_spacing: 4D}
constraints: {budget: 16e6}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
