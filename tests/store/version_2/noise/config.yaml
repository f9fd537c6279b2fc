site: {boundary: {polygon: [[0, 0], [2000, 0], [2000, 1500], [0, 1500]]}}
wind:
  sectors: {direction: [0, 120, 240], frequency: [0.2, 0.3, 0.5], A: [8, 9, 10], k: [2, 2, 2]}
  directions: 36
turbine: {curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}, ct: {speed: [4, 10, 25], ct: [0.8, 0.75, 0.1]}, diameter: 80, hub_height: 70}
wake: {model: jensen}
layout: {turbines: 6, min_spacing: 4D}
noise: {receptors: {points: [[1000, 1900], [-400, 300]]}, limit_dba: 40}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
