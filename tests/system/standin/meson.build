shared_module(
  'standin',
  files('ethdev.c', 'models.c', 'nic.c'),
  include_directories: root_include,
  implicit_include_directories: false,
  dependencies: [dpdk_dep, threads_dep, cc.find_library('dl')],
)
