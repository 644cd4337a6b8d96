shared_module(
  'bench-device',
  files('board.c', 'device.c', 'flows.c', 'preload.c'),
  include_directories: root_include,
  implicit_include_directories: false,
  dependencies: [dpdk_dep, cc.find_library('dl')],
)
executable(
  'bench-bare-loop',
  files('bare_loop.c'),
  include_directories: root_include,
  dependencies: dpdk_dep,
)
executable('bench-reweigh', files('reweigh.c'), dependencies: [channel_dep, common_dep])
