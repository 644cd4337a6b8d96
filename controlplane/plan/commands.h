/* braid-sim's subcommands for planning. Each returns the exit status. */
#pragma once

int plan_command(int argc, char **argv);
int generate_command(int argc, char **argv);
