test(
  'sim',
  executable(
    'test-sim',
    files(
      'network.c',
      'test_adaptive.c',
      'test_engine.c',
      'test_history.c',
      'test_loops.c',
      'test_plot.c',
      'test_returns.c',
      'test_script.c',
      'test_tree.c',
    ),
    dependencies: [criterion_dep, sim_dep],
  ),
  timeout: 300,
)
