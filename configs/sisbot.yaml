# Şişbot's case: cost against power within a budget, on cells of 8D by 2D, with stand-in data
# The form of the problem is that of Şişbot et al. (2010) on Gökçeada. Every figure below other than the
# cells' 8D and 2D is a stand-in, and describes no real place, turbine or price.
site:
  boundary: # stand-in
    polygon: [[0, 900], [350, 150], [1100, 0], [1500, 450], [2100, 300], [2400, 1100], [2150, 2000],
              [2300, 2700], [1600, 3200], [1050, 2650], [400, 2900], [150, 2100], [450, 1500]]
wind: # stand-in; as in the paper, one direction and one speed
  states: {direction: [0], speed: [9], probability: [[1]]}
turbine:
  name: stand-in 2 MW
  cubic: {rated_kw: 2000, cut_in: 3, rated_speed: 11, cut_out: 25}
  ct: 0.8
  diameter: 80
  hub_height: 80
wake: {model: jensen, k: 0.075, overlap: area}
layout:
  genome: grid
  grid: {cell: [2D, 8D]} # 8D along the wind, 2D across it
  turbines: free
objective: [power, cost]
cost: # stand-in
  turbine: 2400000
  fixed: 6000000
  operating_per_year: 70000
  discount_rate: 0.06
  lifetime_years: 20
constraints: {budget: 140000000}
