channel_dep = declare_dependency(
  link_with: static_library(
    'channel',
    files('client.c', 'codec.c', 'layout.c', 'rundir.c', 'server.c', 'socket.c', 'version1.c'),
    implicit_include_directories: false,
    dependencies: [common_dep, glib_dep, zmq_dep],
  ),
  dependencies: [common_dep, zmq_dep],
)
