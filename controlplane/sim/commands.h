/* The subcommands of braid-sim. Each gets its own name as argv[0] and returns the exit status. */
#pragma once

int routes_command(int argc, char **argv);
int run_command(int argc, char **argv);
int stress_command(int argc, char **argv);
int reproduce_command(int argc, char **argv);
