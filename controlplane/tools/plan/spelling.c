#include "controlplane/tools/plan/spelling.h"

#include <glib.h>
#include <string.h>

#include "common/alloc.h"

#define BYTES_PER_SLIP 4 /* a longer name may have more slips, and still be near */

static char *fold(const char *text)
{
	g_autofree char *lower = g_utf8_casefold(text, -1);
	char *folded = g_utf8_normalize(lower, -1, G_NORMALIZE_ALL), *end = folded;

	for (const char *c = folded; *c; c++)
		if (*c != ' ')
			*end++ = *c;
	*end = '\0';
	return folded;
}

/* Levenshtein's distance. */
static size_t count_slips(const char *a, const char *b)
{
	size_t length = strlen(b);
	AUTO_FREE size_t *row = xcalloc(length + 1, sizeof(*row));

	for (size_t i = 0; i <= length; i++)
		row[i] = i;
	for (; *a; a++) {
		size_t diagonal = row[0]++;

		for (size_t i = 1; i <= length; i++) {
			size_t replaced = diagonal + (*a != b[i - 1]);

			diagonal = row[i];
			row[i] = MIN(replaced, MIN(row[i], row[i - 1]) + 1);
		}
	}
	return row[length];
}

unsigned spelling_distance(const char *typed, const char *known)
{
	g_autofree char *a = fold(typed);
	g_autofree char *b = fold(known);
	size_t allowed = 1 + strlen(a) / BYTES_PER_SLIP, slips;

	if (strcmp(typed, known) == 0)
		return 0;
	if (!*a || strlen(a) > strlen(b) + allowed)
		return SPELLING_FAR;
	slips = count_slips(a, b);
	return slips <= allowed || strstr(b, a) ? SPELLING_ALIKE + slips : SPELLING_FAR;
}
