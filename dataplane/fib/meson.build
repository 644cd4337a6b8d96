fib_uses = [common_dep, dpdk_dep, glib_dep, numa_dep]

fib_dep = declare_dependency(
  link_with: static_library(
    'fib',
    files(
      'adjacency.c',
      'arena.c',
      'buckets.c',
      'connected.c',
      'fib.c',
      'flows.c',
      'group.c',
      'lookup.c',
      'pinned.c',
      'rcu.c',
      'region.c',
      'rendezvous.c',
      'repair.c',
      'replica.c',
      'rib.c',
      'route.c',
      'sweep.c',
      'trie.c',
    ),
    implicit_include_directories: false,
    dependencies: fib_uses,
  ),
  dependencies: fib_uses,
)
