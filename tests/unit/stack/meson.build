test(
  'stack',
  executable(
    'test-stack',
    files(
      'rig.c',
      'test_fragments.c',
      'test_limits.c',
      'test_links.c',
      'test_neighbors.c',
      'test_rename.c',
      'test_watches.c',
    ),
    dependencies: [criterion_dep, pcap_dep, stack_dep],
  ),
  timeout: 120,
)
