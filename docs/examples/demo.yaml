# The site in the west has three uplinks of unequal speed to a faster core. Shortest-path routing
# uses one of them. The links are slow so that their shapers set the pace, and not the CPUs.
name: demo
routers: [west, north, mid, south, east]
links:
  - [west, north, 40M]
  - [west, mid, 30M]
  - [west, south, 20M]
  - [north, east, 100M]
  - [mid, east, 100M]
  - [south, east, 80M]
  - [mid, south, 20M]
