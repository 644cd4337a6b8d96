/* `braid-sim generate` and `braid-sim convert`. Each returns the exit status. */
#pragma once

int generate_command(int argc, char **argv);
int convert_command(int argc, char **argv);
