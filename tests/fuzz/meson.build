foreach source : run_command('sh', '-c', 'ls *.c 2>/dev/null; true', check: true).stdout().split()
  executable(
    'fuzz-' + fs.stem(source), source,
    c_args: '-Wno-missing-prototypes',
    link_args: '-fsanitize=fuzzer',
    dependencies: libraries,
  )
endforeach
