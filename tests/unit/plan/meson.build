test(
  'plan',
  executable(
    'test-plan',
    files('../topology/support.c', 'test_bounds.c', 'test_plan.c'),
    dependencies: [criterion_dep, plan_dep],
  ),
  timeout: 120,
)
