topology_value_dep = declare_dependency(
  link_with: static_library(
    'topology_value',
    files('topology.c', 'write.c'),
    implicit_include_directories: false,
    dependencies: [common_dep, jansson_dep],
  ),
  dependencies: [common_dep, jansson_dep],
)
