dpdk_dep = dependency('libdpdk', include_type: 'system')
if get_option('b_sanitize') == 'thread'
  # Otherwise DPDK's rings use barriers that ThreadSanitizer cannot see.
  dpdk_dep = declare_dependency(compile_args: '-DRTE_USE_C11_MEM_MODEL', dependencies: dpdk_dep)
endif
numa_dep = dependency('numa')

sysfs_dep = declare_dependency(
  link_with: static_library(
    'sysfs',
    files('sysfs.c'),
    implicit_include_directories: false,
    dependencies: common_dep,
  ),
)

subdir('fib')
subdir('forward')
subdir('rebalance')
subdir('stack')
subdir('port')
subdir('worker')
subdir('mgmt')

dataplane_uses = [mgmt_dep]

dataplane_dep = declare_dependency(
  link_with: static_library(
    'dataplane',
    files('check.c', 'dataplane.c', 'eal.c'),
    implicit_include_directories: false,
    dependencies: dataplane_uses,
  ),
  dependencies: dataplane_uses,
)

programs += {
  'braid-dp': {
    'sources': files('main.c'),
    'dependencies': [dataplane_dep, jansson_dep],
    # DPDK's af_packet driver must find ours: see port/af_packet.h.
    'link_args': '-Wl,--export-dynamic-symbol=setsockopt',
  },
}
