algorithms_dep = declare_dependency(
  link_with: static_library(
    'algorithms',
    'algorithm.c', 'alternates.c', 'balanced.c', 'column.c', 'graph.c', 'hop_limited.c', 'lbra.c',
    'load.c', 'mara.c', 'orientation.c', 'search.c', 'spf.c',
    dependencies: [common_dep, math_dep],
  ),
  dependencies: [common_dep, math_dep],
)
libraries += algorithms_dep
