test(
  'daemon',
  executable(
    'test-daemon',
    files(
      'fixture.c',
      'test_edits.c',
      'test_exits.c',
      'test_kernel.c',
      'test_load.c',
      'test_reload.c',
      'test_rib.c',
      'test_routes_file.c',
    ),
    dependencies: [criterion_dep, daemon_dep],
  ),
  timeout: 120,
)
