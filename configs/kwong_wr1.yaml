# Kwong's WR1: as kwong_wr36, with 12 m/s from the south
extends: kwong_wr36
wind:
  states: {direction: [180], speed: [12], probability: [[1]]}
