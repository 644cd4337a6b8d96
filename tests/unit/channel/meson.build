test(
  'channel',
  executable(
    'test-channel',
    files('test_codec.c', 'test_session.c', 'test_version1.c'),
    dependencies: [criterion_dep, channel_dep],
  ),
  timeout: 120,
)
