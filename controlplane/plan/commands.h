/* braid-sim's subcommands for planning. Each gets its name as argv[0] and returns the exit status.
 */
#pragma once

int plan_command(int argc, char **argv);
int generate_command(int argc, char **argv);
