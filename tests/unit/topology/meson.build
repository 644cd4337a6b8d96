test(
  'topology',
  executable(
    'test-topology',
    files(
      'support.c',
      'test_cables.c',
      'test_formats.c',
      'test_generate.c',
      'test_doubts.c',
      'test_network_formats.c',
      'test_ospf.c',
      'test_tables.c',
    ),
    dependencies: [criterion_dep, topology_dep],
  ),
  timeout: 120,
)
