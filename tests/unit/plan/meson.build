test(
  'plan',
  executable(
    'test-plan',
    files(
      '../topology/support.c',
      'planning.c',
      'test_answers.c',
      'test_bounds.c',
      'test_plan.c',
      'test_traffic.c',
      'test_what_if.c',
    ),
    dependencies: [criterion_dep, plan_dep],
  ),
  timeout: 120,
)
