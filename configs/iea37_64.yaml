# IEA Wind Task 37, case study 1: 64 turbines in a circle of radius 3,000 m
extends: iea37_16
site:
  boundary: {circle: {center: [0, 0], radius: 3000}}
layout: {turbines: 64}
