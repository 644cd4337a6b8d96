#include "common/cli.h"

#include <stdarg.h>
#include <stdio.h>

const char braid_version[] = BRAID_VERSION;

static void print_message(const char *label, const char *format, va_list args)
{
	fprintf(stderr, "%s: %s", program_invocation_short_name, label);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

static int point_to_help(void)
{
	fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
	return EXIT_USAGE;
}

int cli_common_option(int option, const char *help)
{
	if (option == 'h')
		fputs(help, stdout);
	else if (option == 'V')
		printf("%s %s\n", program_invocation_short_name, braid_version);
	else
		return point_to_help();
	return cli_finish(EXIT_SUCCESS);
}

int cli_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_message("", format, args);
	va_end(args);
	return point_to_help();
}

int cli_fail(const struct error *err)
{
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, err->text);
	return EXIT_FAILURE;
}

void cli_warn(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_message("warning: ", format, args);
	va_end(args);
}

int cli_finish(int status)
{
	struct error err;

	if (fflush(stdout) == 0 && !ferror(stdout))
		return status;
	error_format_errno(&err, "cannot write the output");
	clearerr(stdout); /* so that it is said once */
	return cli_fail(&err);
}
