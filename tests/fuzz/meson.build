foreach name, uses : {
  'channel': channel_dep,
  'config': common_dep,
  'control_socket': [client_dep, daemon_dep],
  'demands': topology_dep,
  'distance_vector': core_dep,
  'exception_path': stack_dep,
  'journal': daemon_dep,
  'kernel_route': daemon_dep,
  'packet': forward_dep,
  'probe': mgmt_dep,
  'protocol': core_dep,
  'routes_file': daemon_dep,
  'sim_script': sim_dep,
  'topology': topology_dep,
}
  executable(
    'fuzz-' + name, name + '.c',
    c_args: '-Wno-missing-prototypes',
    link_args: '-fsanitize=fuzzer',
    dependencies: uses,
  )
endforeach
