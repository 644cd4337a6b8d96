# Three ways from west to east, of unequal speed. Shortest-path routing uses one of them.
# The links are slow so that their shapers set the pace, and not the machine's CPUs.
name: demo
routers: [west, north, mid, south, east]
links:
  - [west, north, 40M]
  - [north, east, 40M]
  - [west, mid, 30M]
  - [mid, east, 30M]
  - [north, mid, 10M]
  - [west, south, 20M]
  - [south, east, 20M]
