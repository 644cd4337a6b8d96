/* The subcommands of braid-sim. Each gets the arguments after its name, and returns the exit
 * status. */
#pragma once

int routes_command(int argc, char **argv);
int run_command(int argc, char **argv);
int traffic_command(int argc, char **argv);
int stress_command(int argc, char **argv);
int reproduce_command(int argc, char **argv);
