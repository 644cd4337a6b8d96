test(
  'channel',
  executable(
    'test-channel',
    files('test_codec.c', 'test_session.c'),
    dependencies: [criterion_dep, channel_dep],
  ),
  timeout: 120,
)
