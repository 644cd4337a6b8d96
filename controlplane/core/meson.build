subdir('distance_vector')

core_uses = [common_dep, algorithms_dep, glib_dep, math_dep]

core_dep = declare_dependency(
  link_with: static_library(
    'core',
    distance_vector_sources,
    files(
      'database/announce.c',
      'database/database.c',
      'database/exchange.c',
      'database/reach.c',
      'database/record.c',
      'database/restart.c',
      'distribution/digest.c',
      'distribution/flood.c',
      'distribution/sparse.c',
      'distribution/tree.c',
      'distribution/ttl.c',
      'neighbor/channel.c',
      'neighbor/handshake.c',
      'neighbor/links.c',
      'neighbor/neighbor.c',
      'neighbor/session.c',
      'output.c',
      'router.c',
      'routing/job.c',
      'routing/link_state.c',
      'routing/prefixes.c',
      'routing/snapshot.c',
      'routing/staging.c',
      'routing/table.c',
      'routing/vector.c',
      'settings.c',
      'view.c',
      'wire/frame.c',
      'wire/hello.c',
    ),
    implicit_include_directories: false,
    dependencies: core_uses,
  ),
  dependencies: core_uses,
)
