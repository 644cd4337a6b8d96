worker_uses = [forward_dep, port_dep, stack_dep]

worker_dep = declare_dependency(
  link_with: static_library(
    'worker',
    files('loop.c', 'spread.c', 'worker.c'),
    implicit_include_directories: false,
    dependencies: worker_uses,
  ),
  dependencies: worker_uses,
)
