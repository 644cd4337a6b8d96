test(
  'common',
  executable(
    'test-common',
    files('test_config.c'),
    dependencies: [criterion_dep, common_dep],
  ),
  timeout: 120,
)
