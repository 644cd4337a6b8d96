test(
  'common',
  executable(
    'test-common',
    files('test_addr.c', 'test_config.c', 'test_keyring.c', 'test_text.c', 'test_units.c'),
    dependencies: [criterion_dep, common_dep],
  ),
  timeout: 120,
)
