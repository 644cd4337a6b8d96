# Only this library is built for AVX2, and it runs only on a CPU that has it.
forward_variants = []
if host_machine.cpu_family() == 'x86_64'
  forward_variants += static_library(
    'forward-avx2',
    files('avx2/path.c'),
    # With any other tuning, GCC 12 rebuilds vector constants from registers in each pass of a loop.
    # Its own vectorizing turns the two additions to a counter into a slower chain.
    c_args: ['-mavx2', '-mbmi', '-mbmi2', '-mtune=bdver4', '-fno-tree-vectorize'],
    implicit_include_directories: false,
    dependencies: fib_dep,
  )
endif

forward_dep = declare_dependency(
  link_with: static_library(
    'forward',
    files(
      'counters.c', 'flow.c', 'forward.c', 'inspect.c', 'irregular.c', 'packet.c', 'portable.c',
      'sampler.c', 'source_check.c', 'tunnel.c',
    ),
    implicit_include_directories: false,
    link_whole: forward_variants,
    dependencies: fib_dep,
  ),
  dependencies: fib_dep,
)
