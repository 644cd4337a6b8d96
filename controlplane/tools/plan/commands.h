/* `braid-sim plan`. Returns the exit status. */
#pragma once

int plan_command(int argc, char **argv);
