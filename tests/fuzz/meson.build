foreach name : [
  'channel',
  'config',
  'control_socket',
  'demands',
  'distance_vector',
  'kernel_route',
  'packet',
  'packets',
  'probe',
  'protocol',
  'routes_file',
  'sim_script',
  'topology',
]
  executable(
    'fuzz-' + name, name + '.c',
    c_args: '-Wno-missing-prototypes',
    link_args: '-fsanitize=fuzzer',
    dependencies: libraries,
  )
endforeach
