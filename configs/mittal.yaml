# Mittal's GA-gradient hybrid: as many turbines as a 20 % capacity factor allows, on stand-in wind
# The method and the problem are those of Mittal, Kulkarni and Mitra. Their resource grid is unpublished;
# this generated one describes no real place, and its level is chosen so that the capacity factor binds.
site:
  boundary: {polygon: [[0, 0], [500, 0], [500, 500], [0, 500]]}
wind: {file: data/mittal_stand_in_wind.wrg, directions: 72, hours_per_year: 8766}
turbine: # curves as in DTU's PyWake (MIT licence); the hub height is a stand-in
  name: Vestas V52
  diameter: 52
  hub_height: 55
  curve:
    speed: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 25]
    power_kw: [0, 25.5, 67.4, 125, 203, 304, 425, 554, 671, 759, 811, 836, 846, 849, 850, 850]
  ct:
    speed: [3, 4, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
    ct: [0.058, 0.82, 0.82, 0.79, 0.751, 0.675, 0.602, 0.418, 0.323, 0.256, 0.209, 0.174, 0.147, 0.126,
         0.108, 0.094, 0.083, 0.073, 0.065, 0.058]
wake: {model: jensen, k: 0.075, overlap: area}
layout: {genome: continuous, turbines: free, min_spacing: 3D}
constraints: {min_capacity_factor: 0.2}
objective: aep
islands: {topology: none}
demes:
  - algorithm: hybrid
    candidates: 7
    initialization: same_count # the paper's case 1; any_count is its case 2
    size: 100
    generations: 150
    crossover_rate: 0.8
    mutation_rate: 0.01
stop: {generations: 10000} # it ends sooner, when three cycles change nothing
