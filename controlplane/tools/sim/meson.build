sim_uses = [algorithms_dep, common_dep, core_dep, jansson_dep, topology_dep]

sim_dep = declare_dependency(
  link_with: static_library(
    'sim',
    files(
      'arguments.c',
      'check_databases.c',
      'check_exits.c',
      'check_routes.c',
      'engine/action.c',
      'engine/counts.c',
      'engine/fib.c',
      'engine/link.c',
      'engine/loops.c',
      'engine/node.c',
      'engine/queue.c',
      'engine/sim.c',
      'engine/traffic.c',
      'history.c',
      'measure.c',
      'plot.c',
      'reproduce/command.c',
      'reproduce/distance_vector.c',
      'reproduce/hop_limited.c',
      'reproduce/lbra.c',
      'reproduce/report.c',
      'reproduce/scale_free.c',
      'reproduce/tree.c',
      'routes.c',
      'run.c',
      'script.c',
      'stress.c',
      'timeline.c',
      'traffic.c',
    ),
    implicit_include_directories: false,
    dependencies: sim_uses,
  ),
  dependencies: sim_uses,
)

programs += {'braid-sim': {'sources': files('main.c'), 'dependencies': [plan_dep, sim_dep]}}
