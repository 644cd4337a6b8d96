test(
  'core',
  executable(
    'test-core',
    files(
      'net.c',
      'test_adjacency.c',
      'test_agreement.c',
      'test_channel.c',
      'test_database.c',
      'test_distribution.c',
      'test_reload.c',
      'test_routes.c',
      'test_security.c',
    ),
    dependencies: [criterion_dep, core_dep],
  ),
  timeout: 120,
)
