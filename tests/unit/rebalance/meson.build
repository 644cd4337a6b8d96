test(
  'rebalance',
  executable(
    'test-rebalance',
    files('model.c', 'test_policy.c', 'test_rebalancer.c'),
    dependencies: [criterion_dep, rebalance_dep],
  ),
  timeout: 300,
)
