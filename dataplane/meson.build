dpdk_dep = dependency('libdpdk', include_type: 'system')
numa_dep = dependency('numa')
subdir('fib')
subdir('forward')
