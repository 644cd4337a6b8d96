test(
  'dataplane',
  executable(
    'test-dataplane',
    files('test_bonds.c', 'test_probe.c', 'test_startup.c'),
    dependencies: [criterion_dep, dataplane_dep],
  ),
  timeout: 120,
)
