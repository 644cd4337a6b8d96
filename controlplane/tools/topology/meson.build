topology_uses = [
  algorithms_dep,
  common_dep,
  jansson_dep,
  topology_value_dep,
  dependency('libxml-2.0', include_type: 'system'),
]

topology_dep = declare_dependency(
  link_with: static_library(
    'topology',
    files(
      'generate.c',
      'generate_command.c',
      'graph.c',
      'options.c',
      'read/brite.c',
      'read/csv.c',
      'read/demands.c',
      'read/gml.c',
      'read/graphml.c',
      'read/import.c',
      'read/import_links.c',
      'read/json.c',
      'read/number.c',
      'read/read.c',
      'read/record.c',
      'read/repetita.c',
      'read/sections.c',
      'read/speed.c',
      'read/table.c',
      'read/yaml.c',
    ),
    implicit_include_directories: false,
    dependencies: topology_uses,
  ),
  dependencies: topology_uses,
)
