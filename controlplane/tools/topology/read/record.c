#include "controlplane/tools/topology/read/record.h"

#include <glib.h>

#include "common/alloc.h"
#include "common/text.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/speed.h"

#define OTHER_LABELS_MAX_BYTES 1024

static void replace(struct record_value *value, struct attribute attribute, char *text)
{
	free(value->text);
	*value = (struct record_value){text, attribute};
}

void record_append(struct record *record, struct attribute attribute, const char *text)
{
	struct record_value *value = &record->values[attribute.field];

	replace(value, attribute,
	        value->text ? xasprintf("%s\n%s", value->text, text) : xstrdup(text));
}

static void keep_label(struct record *record, const char *text)
{
	if (strlen(record_text(record, FIELD_OTHER_LABELS) ?: "") < OTHER_LABELS_MAX_BYTES)
		record_append(record, (struct attribute){FIELD_OTHER_LABELS}, text);
}

void record_set(struct record *record, struct attribute attribute, const char *text)
{
	struct record_value *value = &record->values[attribute.field];
	bool wins = !value->text || attribute.rank < value->attribute.rank;
	AUTO_FREE char *copy = attribute.field == FIELD_NONE ? NULL : xstrdup(text);
	const char *trimmed = copy ? text_trim(copy) : "";

	if (!*trimmed)
		return;
	if (value->text &&
	    (attribute.field == FIELD_NAME || attribute.field == FIELD_DESCRIPTION)) {
		record->several_names |= attribute.field == FIELD_NAME &&
		                         attribute.rank == value->attribute.rank &&
		                         strcmp(trimmed, value->text) != 0;
		keep_label(record, wins ? value->text : trimmed);
	}
	if (wins)
		replace(value, attribute, xstrdup(trimmed));
}

void record_set_field(struct record *record, enum field field, const char *text)
{
	AUTO_FREE char *copy = xstrdup(text);
	const char *trimmed = text_trim(copy);

	if (*trimmed)
		replace(&record->values[field], (struct attribute){.field = field},
		        xstrdup(trimmed));
}

void record_unset(struct record *record, enum field field)
{
	replace(&record->values[field], (struct attribute){0}, NULL);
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
		"-",    "?",       "n/a",  "#n/a", "na",  "nan", "none",
		"null", "unknown", "auto", "tbd",  "tba", "tbc", NULL,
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
