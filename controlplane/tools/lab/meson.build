programs += {
  'braid-lab': {
    'sources': files(
      'commands.c',
      'convergence.c',
      'daemons.c',
      'expectation.c',
      'files.c',
      'lab.c',
      'main.c',
      'netns.c',
      'router_config.c',
      'status.c',
      'wiring.c',
      'yaml_out.c',
    ),
    'dependencies': [client_dep, common_dep, jansson_dep, topology_dep],
  },
}
