/* `braid-sim generate`. Returns the exit status. */
#pragma once

int generate_command(int argc, char **argv);
