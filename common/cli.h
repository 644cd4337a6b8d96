/* What all of Braid's programs do alike on the command line, which getopt_long() reads. */
#pragma once

#include <getopt.h>
#include <stdlib.h>

#include "common/error.h"

/* Beside EXIT_SUCCESS and EXIT_FAILURE. */
#define EXIT_USAGE 2

// clang-format off
/* Ends every table of long options. The short options must include "hV". */
#define CLI_COMMON_OPTIONS {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}
// clang-format on

extern const char braid_version[];

/*
 * The default case of a getopt_long() loop: prints `help` or the version, or points to --help
 * after an unknown option. Returns the exit status.
 */
int cli_common_option(int option, const char *help);

/* Prints "PROGRAM: MESSAGE" and a pointer to --help on stderr. Returns EXIT_USAGE. */
int cli_usage(const char *format, ...) PRINTF_LIKE(1);
/* Prints "PROGRAM: CAUSE" on stderr. Returns EXIT_FAILURE. */
int cli_fail(const struct error *err);
/* Prints "PROGRAM: warning: MESSAGE" on stderr. */
void cli_warn(const char *format, ...) PRINTF_LIKE(1);
/* Returns `status`, or a failure if the results could not be written to stdout. */
int cli_finish(int status);
