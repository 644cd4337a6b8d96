client_dep = declare_dependency(
  link_with: static_library(
    'columns',
    files('columns.c'),
    implicit_include_directories: false,
    dependencies: [common_dep, jansson_dep],
  ),
  dependencies: [common_dep, jansson_dep],
)

programs += {
  'braidctl': {
    'sources': files(
      'capture.c',
      'ctl.c',
      'main.c',
      'manage.c',
      'rates.c',
      'reload.c',
      'route.c',
      'show.c',
      'show_gateways.c',
      'show_routes.c',
      'show_topology.c',
      'top.c',
      'watch.c',
      'words.c',
    ),
    'dependencies': [client_dep, pcap_dep, topology_value_dep],
  },
}

install_data(
  'braidctl.bash',
  rename: 'braidctl',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
