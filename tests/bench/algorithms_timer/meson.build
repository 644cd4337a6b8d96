executable('algorithms-timer', 'main.c', dependencies: [algorithms_dep, topology_dep])
