test(
  'topology',
  executable(
    'test-topology',
    files('support.c', 'test_formats.c', 'test_generate.c', 'test_tables.c'),
    dependencies: [criterion_dep, topology_dep],
  ),
  timeout: 120,
)
