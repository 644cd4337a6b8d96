rebalance_dep = declare_dependency(
  link_with: static_library(
    'rebalance',
    files('choose.c', 'policy.c', 'rebalancer.c', 'survey.c', 'trial.c'),
    implicit_include_directories: false,
    dependencies: forward_dep,
  ),
  dependencies: forward_dep,
)
