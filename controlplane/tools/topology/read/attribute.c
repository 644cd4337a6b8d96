#include "controlplane/tools/topology/read/attribute.h"

#include <glib.h>
#include <string.h>

#include "common/units.h"
#include "controlplane/tools/topology/read/speed.h"

#define KEY_MAX 40

/* Names in lower case, letters and digits only, between spaces; the most telling come first. */
static const char *const field_names[FIELD_COUNT] = {
	[FIELD_ID] = " id ",
	[FIELD_NAME] = " label name hostname ",
	[FIELD_X] = " longitude lon lng long x ",
	[FIELD_Y] = " latitude lat y ",
	[FIELD_SEGMENT] = " segment ",
	[FIELD_DESCRIPTION] = " linklabel description ",
	[FIELD_CIRCUIT] =
		" circuitid circuit cid cktid circuitname cableid cablelabel cablenumber ",
	[FIELD_LINK_NAME] = " linkname linkid ",
	[FIELD_RISKS] = (" risks risk srlg srlgs srlgid srg riskgroup riskgroups sharedrisk "
                         "sharedrisks sharedriskgroup sharedriskgroups sharedrisklinkgroup "),
	[FIELD_STATUS] = " status statusname state connectionstatus operstatus ",
	[FIELD_TYPE] = " type cabletype media ",
	[FIELD_CONSOLE] = " consoletype baudrate baud ",
	[FIELD_TIME] = (" time timestamp datetime date day hour epoch interval period slot "
                        "timeslot sample snapshot timeutc "),
	[FIELD_UNIT] = " linkspeedunits unit units ",
	[FIELD_DELAY] = " delay latency ",
	[FIELD_MTU] = " mtu ",
	[FIELD_RATE] = " demand traffic volume load amount value demandvalue ",
	[FIELD_BANDWIDTH] = (" bandwidth capacity linkspeedraw bw cap linkcapacity linkbandwidth "
                             "linkspeed speed rate commitrate portspeed interfacespeed ifspeed "
                             "circuitspeed linerate bandwidths capacities speeds "),
	[FIELD_COST] = (" metric igpmetric igpweight igpcost ospfcost ospfmetric ospfweight "
                        "isismetric isiscost linkmetric ospf isis igp cost linkcost weight "
                        "linkweight metrics costs weights "),
	[FIELD_BROADCAST_COST] = " broadcastcost ",
	[FIELD_ROLE] = " role ",
};

/* Titles for the ends of a link are made of these words, in any order: "Z-end device name". */
static const struct end_words {
	const char *words;
	enum field field; /* at the source */
	unsigned side;    /* 1 for the source, 2 for the target */
	unsigned rank;
} end_words[] = {
	{" source src from origin ingress local near left a 1 ", .side = 1},
	{" target destination dest dst to egress remote far right peer neighbor neighbour nbr b z 2 ",
         .side = 2},
	{" start head ", .side = 1, .rank = RANK_MAYBE},
	{" end tail ", .side = 2, .rank = RANK_MAYBE},
	{" device router switch host node system sys equipment parent ", FIELD_SOURCE},
	{" chassis ", FIELD_SOURCE, .rank = 4},
	{" port interface intf intrfce iface int if ", FIELD_SOURCE_PORT},
	{" site pop ", FIELD_SOURCE_SITE},
	{" location city ", FIELD_SOURCE_SITE, .rank = 4},
	{" type ", FIELD_SOURCE_TYPE},
	{" speed bandwidth capacity ", FIELD_BANDWIDTH},
	{" cost metric ", FIELD_COST},
	{" id ", .rank = 2},
	{" side end endpoint termination terminations name object lldp "},
};

struct end_title {
	enum field field;
	unsigned side, rank;
	double unit;
};

/* "Delay (µs)" becomes "delayus". Returns the length, or 0 for a name that cannot be ours. */
static size_t simplify(const char *name, char key[KEY_MAX])
{
	size_t length = 0;

	for (const char *c = name; *c && length < KEY_MAX; c++) {
		if (g_str_has_prefix(c, "µ") || g_str_has_prefix(c, "μ"))
			key[length++] = 'u';
		else if (g_ascii_isalnum(*c))
			key[length++] = g_ascii_tolower(*c);
	}
	if (length == KEY_MAX)
		length = 0;
	key[length] = '\0';
	return length;
}

/* The bit/s in a simplified unit such as "gbits", or 0. */
static double rate_unit(const char *unit)
{
	static const char *const rates[] = {"", "b", "bs", "bps", "bit", "bits", NULL};
	static const char prefixes[] = "kmgt";
	static const double scales[] = {1e3, 1e6, 1e9, 1e12};

	for (size_t i = 0; i < ARRAY_SIZE(scales); i++)
		if (*unit == prefixes[i] && choice_parse(unit + 1, rates, NULL) >= 0)
			return scales[i];
	return choice_parse(unit, rates, NULL) > 1;
}

static double delay_unit(const char *unit)
{
	static const char *const units[] = {"us", "usec", "ms", "msec", "s", "sec", NULL};
	static const double micros[] = {1, 1e3, 1e6};
	int index = choice_parse(unit, units, NULL);

	return index < 0 ? 0 : micros[index / 2];
}

static bool is_rate(enum field field)
{
	return field >= FIELD_RATE && field <= FIELD_REVERSE_BANDWIDTH;
}

static double field_unit(enum field field, const char *unit)
{
	if (g_str_has_prefix(unit, "in"))
		unit += 2;
	if (field == FIELD_DELAY)
		return delay_unit(unit);
	return is_rate(field) ? rate_unit(unit) : 0;
}

/* Whether `key` is one of the field's names, with or without a unit after it. */
static bool names_field(const char *key, enum field field, struct attribute *attribute)
{
	const char *names = field_names[field];
	size_t length;

	for (const char *name = (names ?: " ") + 1; *name; name += length + 1) {
		length = strcspn(name, " ");
		if (*key != *name || strncmp(key, name, length) != 0)
			continue;
		*attribute =
			(struct attribute){field, name - names, field_unit(field, key + length)};
		if (!key[length] || attribute->unit > 0)
			return true;
	}
	return false;
}

static bool add_word(struct end_title *title, const struct end_words *word)
{
	/* "Device type" and "port speed" are about the type and the speed. */
	bool narrows = word->field == FIELD_BANDWIDTH ||
	               (word->field == FIELD_SOURCE_PORT && title->field == FIELD_SOURCE);

	if ((word->side && title->side) ||
	    (word->field && title->field && word->field != title->field && !narrows))
		return false;
	title->side = title->side ?: word->side;
	title->field = word->field ?: title->field;
	title->rank += word->rank;
	return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than a key is long */
static bool spell(const char *key, struct end_title *title)
{
	if (*key && title->field == FIELD_BANDWIDTH)
		title->unit = field_unit(FIELD_BANDWIDTH, key);
	if (!*key || title->unit > 0)
		return true;
	for (const struct end_words *kind = end_words; kind < end_words + ARRAY_SIZE(end_words);
	     kind++) {
		size_t length;

		for (const char *word = kind->words + 1; *word; word += length + 1) {
			struct end_title longer = *title;

			length = strcspn(word, " ");
			if (strncmp(key, word, length) == 0 && add_word(&longer, kind) &&
			    spell(key + length, &longer)) {
				*title = longer;
				return true;
			}
		}
	}
	return false;
}

static struct attribute attribute_of_end(const char *key)
{
	struct end_title title = {0};

	if (strcmp(key, "u") == 0 || strcmp(key, "v") == 0)
		return (struct attribute){FIELD_SOURCE + (*key == 'v'), RANK_MAYBE};
	/* In "end A" the end is no side. */
	if (!(g_str_has_prefix(key, "end") && spell(key + strlen("end"), &title) && title.side)) {
		title = (struct end_title){0};
		if (!spell(key, &title) || !title.side)
			return (struct attribute){0};
	}
	if (title.field)
		title.rank = RANK_DEVICE + title.rank % RANK_MAYBE;
	else if (strstr(key, "termination"))
		title = (struct end_title){FIELD_SOURCE_PORT, title.side, RANK_SIDE + title.rank};
	else if (title.rank < RANK_MAYBE)
		title.rank += strstr(key, "name") ? RANK_NAME : RANK_SIDE;
	return (struct attribute){(title.field ?: FIELD_SOURCE) + title.side - 1, title.rank,
	                          title.unit};
}

struct attribute attribute_of_either_end(const char *name)
{
	struct end_title title = {0};
	char key[KEY_MAX] = "";

	if (!simplify(name, key) || !spell(key, &title) || title.side)
		return (struct attribute){0};
	return (struct attribute){title.field, RANK_DEVICE + title.rank};
}

struct attribute attribute_after_word(const char *name, size_t *word)
{
	*word = strcspn(name, " _-");
	return attribute_of_either_end(name + *word);
}

enum field attribute_hinted(const char *name)
{
	static const char *const capacities[] = {"bandwidth", "capacity", "speed", "bw", "bps"};
	static const char *const costs[] = {"cost", "metric", "weight"};

	for (size_t i = 0; i < ARRAY_SIZE(capacities); i++)
		if (strcasestr(name, capacities[i]))
			return FIELD_BANDWIDTH;
	for (size_t i = 0; i < ARRAY_SIZE(costs); i++)
		if (strcasestr(name, costs[i]))
			return FIELD_COST;
	return FIELD_NONE;
}

static struct attribute attribute_of_link(const char *key)
{
	struct attribute attribute;

	for (enum field field = FIELD_NONE + 1; field < FIELD_COUNT; field++) {
		if (!names_field(key, field, &attribute))
			continue;
		if (strcmp(key, "linkspeedraw") == 0)
			attribute.unit = 1;
		attribute.doubtful =
			g_str_has_prefix(key, "weight") || strcmp(key, "linkweight") == 0;
		return attribute;
	}
	if (strlen(key) >= strlen("mbps") && rate_unit(key) > 0)
		return (struct attribute){FIELD_BANDWIDTH, UINT16_MAX, rate_unit(key)};
	return (struct attribute){0};
}

struct attribute attribute_named(const char *name)
{
	static const char *const backwards[] = {"reverse", "return", "backward", "back", "rev"};
	struct attribute attribute;
	char key[KEY_MAX] = "";

	if (!simplify(name, key) || speed_names_bytes(name))
		return (struct attribute){0};
	for (size_t i = 0; i < ARRAY_SIZE(backwards); i++) {
		if (!g_str_has_prefix(key, backwards[i]))
			continue;
		attribute = attribute_of_link(key + strlen(backwards[i]));
		if (attribute.field++ >= FIELD_RATE)
			return attribute;
	}
	attribute =
		attribute_of_link(key + (g_str_has_prefix(key, "forward") ? strlen("forward") : 0));
	return attribute.field ? attribute : attribute_of_end(key);
}

int attribute_take_unit(struct attribute *attribute, const char *text, struct error *err)
{
	char key[KEY_MAX] = "";

	if (!simplify(text, key) || (attribute->field != FIELD_DELAY && !is_rate(attribute->field)))
		return 0;
	attribute->unit = speed_names_bytes(text) ? 0 : field_unit(attribute->field, key);
	if (attribute->unit == 0)
		return error_set(err, EINVAL, "expected a unit such as %s, got '%.64s'",
		                 is_rate(attribute->field) ? "Mbit/s" : "ms", text);
	return 0;
}

void attribute_find_unit(struct attribute *attribute, const char *words)
{
	g_auto(GStrv) parts = g_strsplit_set(words, " ()[],;:_", KEY_MAX);

	for (char **word = parts; *word && attribute->unit == 0; word++)
		if (strlen(*word) >=
		    (attribute->field == FIELD_DELAY ? strlen("ms") : strlen("bps")))
			attribute_take_unit(attribute, *word, NULL);
}
