# IEA Wind Task 37, case study 1: 36 turbines in a circle of radius 2,000 m
extends: iea37_16
site:
  boundary: {circle: {center: [0, 0], radius: 2000}}
layout: {turbines: 36}
