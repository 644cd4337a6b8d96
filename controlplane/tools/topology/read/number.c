#include "controlplane/tools/topology/read/number.h"

#include <glib.h>
#include <stdbool.h>
#include <string.h>

#define DIGITS "0123456789"

/* The length of a separator that can only group digits, if one starts here. */
static size_t spacer_length(const char *text)
{
	static const char *const spacers[] = {" ", "'", "\u202f", "\u2019"};

	for (size_t i = 0; i < ARRAY_SIZE(spacers); i++)
		if (strncmp(text, spacers[i], strlen(spacers[i])) == 0)
			return strlen(spacers[i]);
	return 0;
}

static char other_mark(char mark)
{
	return mark == '.' ? ',' : '.';
}

/* Where the fraction, exponent or unit starts, if digits are grouped in threes by `grouper`. */
static const char *after_groups(const char *text, char grouper)
{
	size_t leading = strspn(text, DIGITS);
	const char *end = text + leading;

	while (leading >= 1 && leading <= 3 && *text != '0') {
		size_t length = *end == grouper ? 1 : spacer_length(end);

		if (length == 0 || strspn(end + length, DIGITS) != 3)
			break;
		end += length + 3;
	}
	return end;
}

static bool reads_with(const char *text, char mark)
{
	const char *end = after_groups(text, other_mark(mark));

	if (*end == mark)
		end += 1 + strspn(end + 1, DIGITS);
	return *end != '.' && *end != ',';
}

char number_decimal_mark(const char *text)
{
	bool point = reads_with(text, '.'), comma = reads_with(text, ',');

	if (!g_ascii_isdigit(*text) || point == comma)
		return 0;
	return point ? '.' : ',';
}

int number_make_plain(char *text, char usual_mark, struct error *err)
{
	char mark = number_decimal_mark(text) ?: usual_mark;
	const char *end = after_groups(text, other_mark(mark ?: '.'));
	char *out = text;

	if (!mark && reads_with(text, '.') && end != after_groups(text, '.'))
		return error_set(err, EINVAL,
		                 "'%.32s' may have a decimal mark or grouped digits; "
		                 "write it without grouping, or with a fourth decimal",
		                 text);
	for (const char *in = text; in < end; in++)
		if (g_ascii_isdigit(*in))
			*out++ = *in;
	memmove(out, end, strlen(end) + 1);
	if (mark && *out == mark)
		*out = '.';
	return 0;
}
