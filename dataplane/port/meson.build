port_uses = [fib_dep, mnl_dep]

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
      'overflow.c',
      'pool.c',
      'port.c',
      'start.c',
      'statistics.c',
      'steer.c',
    ),
    implicit_include_directories: false,
    dependencies: port_uses,
  ),
  dependencies: port_uses,
)
