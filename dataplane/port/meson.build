dpdk_libdir = dependency('libdpdk').get_variable('libdir')
port_uses = [
  fib_dep,
  mnl_dep,
  sysfs_dep,
  cc.find_library('rte_bus_vdev', dirs: dpdk_libdir),
  cc.find_library('rte_net_bond', dirs: dpdk_libdir),
]

port_dep = declare_dependency(
  link_with: static_library(
    'port',
    files(
      'af_packet.c',
      'carrier.c',
      'device.c',
      'driver.c',
      'filters.c',
      'keeper.c',
      'lacp.c',
      'overflow.c',
      'pool.c',
      'port.c',
      'ports.c',
      'start.c',
      'statistics.c',
      'steer.c',
    ),
    implicit_include_directories: false,
    dependencies: port_uses,
  ),
  dependencies: port_uses,
)
