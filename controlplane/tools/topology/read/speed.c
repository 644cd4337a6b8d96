#include "controlplane/tools/topology/read/speed.h"

#include <glib.h>
#include <math.h>
#include <string.h>

#include "common/util.h"

#define SONET_OC1 51.84e6
#define LABEL_MAX_BYTES 256

#define NUMBER "\\d{1,9}(?:\\.\\d{1,9}|,\\d{1,2})?"
#define TIMES "\\s?[x×*]\\s?"

/* "100m" in a label is a length, so a prefix without "bit" must be a capital. */
static const char pattern[] =
	"(?<![[:alnum:].,])(?:(?<before>\\d{1,3})" TIMES ")?(?:"
	"(?<hierarchy>OC|STS|STM)[- ]?(?<level>\\d{1,4})c?"
	"|(?<carrier>(?<short>(?:T|DS|E)-?[13]|FE|GE)|GbE|GigE|(?:Fast|Gigabit) ?Ethernet)"
	"|(?<base>10{1,3}|2500)BASE(?:-?[[:alnum:]]+)?"
	"|(?!(?<=\\d )\\d{3})(?<number>" NUMBER ")(?:\\s?[-–]\\s?" NUMBER ")?\\s?"
	"(?=[kMGT][bei]|(?-i)[MGT])(?<prefix>[kMGT])"
	"(?:BASE(?:-?[[:alnum:]]+)?|(?:ig|iga|ega)?(?:b(?:its?)?(?:ps|/s|/sec)?|b?E)?)"
	"(?:-(?:[CDEFLSZ]R\\d?|T|DAC|AOC))?"
	")(?:" TIMES "(?<after>\\d{1,3}))?(?![[:alnum:]/])";

static const struct carrier {
	const char *name; /* lower case, without separators */
	double bits;
} carriers[] = {
	{"t1", 1.544e6}, {"ds1", 1.544e6}, {"t3", 44.736e6}, {"ds3", 44.736e6},
	{"e1", 2.048e6}, {"e3", 34.368e6}, {"f", 100e6},     {"g", 1e9},
};

static const GRegex *speed_regex(void)
{
	static GRegex *regex;

	if (g_once_init_enter(&regex))
		g_once_init_leave(&regex, g_regex_new(pattern, G_REGEX_CASELESS, 0, NULL));
	return regex;
}

/* A group's text in lower case and without hyphens, cut to fit; empty if it took no part. */
struct group {
	char text[24];
};

static struct group group(const GMatchInfo *match, const char *name)
{
	g_autofree char *text = g_match_info_fetch_named(match, name);
	struct group out = {0};
	size_t length = 0;

	for (const char *c = text; c && *c && length < sizeof(out.text) - 1; c++)
		if (*c != '-')
			out.text[length++] = *c == ',' ? '.' : g_ascii_tolower(*c);
	return out;
}

static double group_number(const GMatchInfo *match, const char *name, double absent)
{
	struct group found = group(match, name);

	return *found.text ? g_ascii_strtod(found.text, NULL) : absent;
}

static double single_speed(const GMatchInfo *match)
{
	static const char prefixes[] = "kmgt";
	struct group carrier = group(match, "carrier"), prefix = group(match, "prefix");
	const char *power = *prefix.text ? strchr(prefixes, *prefix.text) : NULL;

	if (*group(match, "base").text)
		return group_number(match, "base", 0) * 1e6;
	if (power)
		return group_number(match, "number", 0) * pow(1000, (double)(power - prefixes + 1));
	for (size_t i = 0; i < ARRAY_SIZE(carriers); i++)
		if (g_str_has_prefix(carrier.text, carriers[i].name))
			return carriers[i].bits;
	return group_number(match, "level", 0) * SONET_OC1 *
	       (strcmp(group(match, "hierarchy").text, "stm") == 0 ? 3 : 1);
}

bool speed_names_bytes(const char *text)
{
	return strstr(text, "B/s") || strstr(text, "Bps");
}

/*
 * Among other words, T1, E3 and ge are as often switches, racks and ports, 5G is a modem, and
 * what a hyphen or a colon ties to a word is part of a name, as in "1 ge-0/0/0".
 */
static bool is_speed_among_words(const GMatchInfo *match, const char *text, int start, int end)
{
	static const char *const lines[] = {" link", " line", " circuit", " leased"};
	static const char *const radios[] = {"3G", "4G", "5G", "2.4G", NULL};
	g_autofree char *found = g_match_info_fetch(match, 0);
	bool in_name = start > 1 && strchr("-_:", text[start - 1]) &&
	               g_ascii_isalnum(text[start - 2]) && text[end] && strchr("-_:", text[end]);

	if (in_name || (text[end] == '-' && g_ascii_isdigit(text[end + 1])) ||
	    g_strv_contains(radios, found))
		return false;
	if (!*group(match, "short").text || *group(match, "before").text ||
	    *group(match, "after").text)
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		if (g_ascii_strncasecmp(text + end, lines[i], strlen(lines[i])) == 0)
			return true;
	return false;
}

static double match_speed(const char *text, bool whole)
{
	g_autoptr(GMatchInfo) match = NULL;
	int start, end;

	if (strlen(text) > LABEL_MAX_BYTES || speed_names_bytes(text) ||
	    !g_utf8_validate(text, -1, NULL))
		return 0;
	for (g_regex_match(speed_regex(), text, 0, &match); g_match_info_matches(match);
	     g_match_info_next(match, NULL)) {
		g_match_info_fetch_pos(match, 0, &start, &end);
		if ((start == 0 && !text[end]) ||
		    (!whole && is_speed_among_words(match, text, start, end)))
			return single_speed(match) * group_number(match, "before", 1) *
			       group_number(match, "after", 1);
	}
	return 0;
}

double speed_parse(const char *text)
{
	return match_speed(text, true);
}

double speed_find(const char *label)
{
	return match_speed(label, false);
}
