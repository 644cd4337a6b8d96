test(
  'forward',
  executable(
    'test-forward',
    files(
      'test_hash.c', 'test_ingress.c', 'test_packets.c', 'test_paths_agree.c', 'test_stress.c',
    ),
    dependencies: [criterion_dep, forward_dep],
  ),
  timeout: 300,
)
