# Kwong's WR36: energy against noise at the boundary, for 30 turbines in Mosetti's square under his rose
# The problem is that of Kwong et al. (2014). The paper imposes no spacing, and states neither its air, its
# ground nor its spectrum; this config takes 5D and the defaults.
extends: mosetti_c
wind: {hours_per_year: 8766}
wake: {overlap: half, start_radius: rotor}
layout: {genome: continuous, grid: null, turbines: 30, min_spacing: 5D}
objective: [aep, noise]
noise:
  receptors: {boundary_spacing: 50, height: 1.5}
  sound_power_dba: 100
demes: null # not Mosetti's, but the default search for the objectives
stop: {generations: null}
