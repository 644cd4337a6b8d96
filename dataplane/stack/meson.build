stack_uses = [common_dep, fib_dep, forward_dep, mnl_dep]

stack_dep = declare_dependency(
  link_with: static_library(
    'stack',
    files(
      'arp.c',
      'counters.c',
      'extensions.c',
      'fragment.c',
      'hold.c',
      'icmp.c',
      'link.c',
      'local.c',
      'mld.c',
      'nd.c',
      'neighbor.c',
      'netlink.c',
      'options.c',
      'output.c',
      'packet.c',
      'policer.c',
      'reassembly.c',
      'source.c',
      'stack.c',
      'twin.c',
      'twin_settings.c',
    ),
    implicit_include_directories: false,
    dependencies: stack_uses,
  ),
  dependencies: stack_uses,
)
