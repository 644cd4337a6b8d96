algorithms_dep = declare_dependency(
  link_with: static_library(
    'algorithms',
    files(
      'algorithm.c',
      'alternates.c',
      'balanced/balanced.c',
      'balanced/dag.c',
      'balanced/refine.c',
      'balanced/stretch.c',
      'balanced/traffic.c',
      'column.c',
      'graph.c',
      'hop_limited.c',
      'lbra.c',
      'load.c',
      'mara.c',
      'orientation.c',
      'search.c',
      'spf.c',
    ),
    dependencies: [common_dep, math_dep],
  ),
  dependencies: [common_dep, math_dep],
)
libraries += algorithms_dep
