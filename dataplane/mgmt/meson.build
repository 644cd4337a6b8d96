mgmt_uses = [channel_dep, pcap_dep, rebalance_dep, worker_dep]

mgmt_dep = declare_dependency(
  link_with: static_library(
    'mgmt',
    files(
      'capture.c',
      'counters.c',
      'filter.c',
      'frames.c',
      'links.c',
      'mgmt.c',
      'probe.c',
      'query.c',
      'service.c',
      'session.c',
      'telemetry.c',
    ),
    implicit_include_directories: false,
    dependencies: mgmt_uses,
  ),
  dependencies: mgmt_uses,
)
