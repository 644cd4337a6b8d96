mgmt_uses = [channel_dep, pcap_dep, rebalance_dep, worker_dep]

mgmt_dep = declare_dependency(
  link_with: static_library(
    'mgmt',
    files(
      'bonds.c',
      'capture.c',
      'counters.c',
      'filter.c',
      'frames.c',
      'interim.c',
      'layout.c',
      'links.c',
      'mgmt.c',
      'plan.c',
      'probe.c',
      'query.c',
      'report.c',
      'service.c',
      'session.c',
      'telemetry.c',
      'vet.c',
    ),
    implicit_include_directories: false,
    dependencies: mgmt_uses,
  ),
  dependencies: mgmt_uses,
)
