site: {boundary: {polygon: [[0, 0], [2000, 0], [2000, 1500], [0, 1500]]}}
wind: {file: wind.wrg, normalize: true}
turbine: {curve: {speed: [4, 8, 12, 25], power_kw: [60, 700, 2000, 2000]}, ct: {speed: [4, 10, 25], ct: [0.8, 0.75, 0.1]}, diameter: 80, hub_height: 70}
wake: {model: park2}
layout: {turbines: 6, min_spacing: 4D}
islands: {demes: 2, interval: 3, delay: 2}
stop: {generations: 7}
