sim_uses = [common_dep, jansson_dep]

sim_dep = declare_dependency(
  link_with: static_library(
    'sim',
    files(
      'plot.c',
      'progress.c',
      'reproduce/command.c',
      'reproduce/report.c',
    ),
    implicit_include_directories: false,
    dependencies: sim_uses,
  ),
  dependencies: sim_uses,
)
libraries += sim_dep

programs += {'braid-sim': {'sources': files('main.c'), 'dependencies': [sim_dep]}}
