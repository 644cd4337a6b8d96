#include "controlplane/tools/topology/read/record.h"

#include <glib.h>

#include "common/alloc.h"
#include "common/text.h"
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
	[FIELD_SOURCE] =
		(" source src from origin ingress sourcenode fromnode srcnode sourcerouter "
                 "node1 nodea router1 routera site1 sitea aend enda head start a u "),
	[FIELD_TARGET] =
		(" target dst dest destination to egress targetnode tonode dstnode "
                 "destinationnode targetrouter destinationrouter node2 nodeb nodez router2 "
                 "routerb site2 siteb sitez bend zend endb tail end b v z "),
	[FIELD_DESCRIPTION] = " linklabel description ",
	[FIELD_DELAY] = " delay latency ",
	[FIELD_MTU] = " mtu ",
	[FIELD_RATE] = " demand traffic volume load amount value ",
	[FIELD_UNIT] = " linkspeedunits unit units ",
	[FIELD_BANDWIDTH] = (" bandwidth capacity linkspeedraw bw cap linkcapacity linkbandwidth "
                             "linkspeed speed rate "),
	[FIELD_REVERSE_BANDWIDTH] = " reversebandwidth reversecapacity ",
	[FIELD_COST] = " metric igpmetric igpweight igpcost ospfcost cost weight ",
	[FIELD_REVERSE_COST] = " reversecost ",
	[FIELD_BROADCAST_COST] = " broadcastcost ",
	[FIELD_REVERSE_BROADCAST_COST] = " reversebroadcastcost ",
	[FIELD_ROLE] = " role ",
	[FIELD_REVERSE_ROLE] = " reverserole ",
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
	return field == FIELD_RATE || field == FIELD_BANDWIDTH || field == FIELD_REVERSE_BANDWIDTH;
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

	for (const char *name = names + 1; *name; name += length + 1) {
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

struct attribute attribute_named(const char *name)
{
	struct attribute attribute;
	char key[KEY_MAX] = "";

	if (!simplify(name, key) || speed_names_bytes(name))
		return (struct attribute){0};
	for (enum field field = FIELD_NONE + 1; field < FIELD_COUNT; field++) {
		if (!names_field(key, field, &attribute))
			continue;
		if (strcmp(key, "linkspeedraw") == 0)
			attribute.unit = 1;
		return attribute;
	}
	if (strlen(key) >= strlen("mbps") && rate_unit(key) > 0)
		return (struct attribute){FIELD_BANDWIDTH, UINT_MAX, rate_unit(key)};
	return (struct attribute){0};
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

void record_set(struct record *record, struct attribute attribute, const char *text)
{
	struct record_value *value = &record->values[attribute.field];
	AUTO_FREE char *copy = NULL;
	const char *trimmed;

	if (attribute.field == FIELD_NONE ||
	    (value->text && value->attribute.rank < attribute.rank))
		return;
	copy = xstrdup(text);
	trimmed = text_trim(copy);
	if (!*trimmed)
		return;
	free(value->text);
	*value = (struct record_value){xstrdup(trimmed), attribute};
}

void record_set_field(struct record *record, enum field field, const char *text)
{
	record_set(record, (struct attribute){.field = field}, text);
}

void record_clear(struct record *record)
{
	for (size_t i = 0; i < FIELD_COUNT; i++)
		free(record->values[i].text);
	*record = (struct record){0};
}

const char *record_given(const struct record *record, enum field field)
{
	static const char *const blanks[] = {
		"-", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unknown", "auto", NULL,
	};
	const char *text = record_text(record, field);

	return text && choice_parse(text, blanks, NULL) < 0 ? text : NULL;
}

int record_quantity(const struct record *record, enum field field, struct quantity *quantity,
                    struct error *err)
{
	const char *text = record_text(record, field);
	uint64_t bits;

	*quantity = (struct quantity){.unit = 1};
	if (real_parse(text, 0, (double)BANDWIDTH_MAX, &quantity->number, NULL) == 0) {
		struct attribute attribute = record->values[field].attribute;
		const char *unit = attribute.unit == 0 ? record_given(record, FIELD_UNIT) : NULL;
		int rc = unit ? attribute_take_unit(&attribute, unit, err) : 0;

		quantity->plain = true;
		quantity->unit = attribute.unit;
		return rc;
	}
	quantity->number =
		bandwidth_parse(text, &bits, NULL) == 0 ? (double)bits : speed_parse(text);
	if (quantity->number > 0 || (text[0] == '0' && !strpbrk(text, "123456789")))
		return 0;
	return error_set(err, EINVAL,
	                 "expected a rate in bit/s, such as 100M, 10 Gbps or OC-192, got '%.64s'",
	                 text);
}
