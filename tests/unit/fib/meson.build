test(
  'fib',
  executable(
    'test-fib',
    files(
      'fixture.c',
      'test_flows.c',
      'test_groups.c',
      'test_pinned.c',
      'test_rib.c',
      'test_routes.c',
      'test_sources.c',
    ),
    dependencies: [criterion_dep, fib_dep],
  ),
  timeout: 300,
)
