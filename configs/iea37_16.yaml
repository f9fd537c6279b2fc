# IEA Wind Task 37, case study 1: 16 turbines in a circle of radius 1,300 m
# The figures are those of the task's layout optimisation case studies (Baker et al. 2019).
site:
  boundary: {circle: {center: [0, 0], radius: 1300}}
wind:
  directions: 16 # exact, as published
  states:
    direction: [0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5, 180, 202.5, 225, 247.5, 270, 292.5, 315, 337.5]
    speed: [9.8]
    probability: [[0.025], [0.024], [0.029], [0.036], [0.063], [0.065], [0.100], [0.122], [0.063], [0.038],
                  [0.039], [0.083], [0.213], [0.046], [0.032], [0.022]]
turbine:
  name: IEA37 3.35 MW
  diameter: 130
  hub_height: 110
  cubic: {rated_kw: 3350, cut_in: 4, rated_speed: 9.8, cut_out: 25}
  ct: 0.8888888888888888 # 8/9
wake: {model: iea37}
layout: {turbines: 16, min_spacing: 2D}
objective: aep
