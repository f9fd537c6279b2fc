# Huang's distributed GA on Mosetti's case a
extends: mosetti_a
