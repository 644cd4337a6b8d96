executable('repair-timer', 'main.c', dependencies: fib_dep)
