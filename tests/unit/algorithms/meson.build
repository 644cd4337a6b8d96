test(
  'algorithms',
  executable(
    'test-algorithms',
    files(
      'lbra_plain.c',
      'networks.c',
      'test_alternates.c',
      'test_balanced.c',
      'test_exits.c',
      'test_graph.c',
      'test_hop_limited.c',
      'test_lbra.c',
      'test_load.c',
      'test_mara.c',
      'test_properties.c',
      'test_spf.c',
      'test_steering.c',
    ),
    dependencies: [criterion_dep, algorithms_dep],
  ),
  timeout: 300,
)
