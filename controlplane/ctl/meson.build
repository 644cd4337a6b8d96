client_dep = declare_dependency(
  link_with: static_library(
    'client',
    files('client.c'),
    implicit_include_directories: false,
    dependencies: [common_dep, jansson_dep],
  ),
  dependencies: [common_dep, jansson_dep],
)
