#include "controlplane/tools/topology/options.h"

#include "common/units.h"
#include "controlplane/tools/topology/read/attribute.h"

static int take_unit(const char *text, double *unit, struct error *err)
{
	struct attribute attribute = {.field = FIELD_RATE};

	attribute_take_unit(&attribute, text, NULL);
	*unit = attribute.unit;
	if (*unit == 0)
		return error_set(err, EINVAL, "expected a unit from bit/s to Tbit/s, got '%.64s'",
		                 text);
	return 0;
}

static int take_value(struct read_options *options, int option, const char *value,
                      struct error *err)
{
	static const char *const pairs[] = {"auto", "directions", "parallel", NULL};
	static const char *const samples[] = {"peak", "mean", "busiest", NULL};
	int choice;

	switch (option) {
	case READ_OPTION_COLUMNS:
		options->columns = value;
		return 0;
	case READ_OPTION_DEMAND_COLUMNS:
		options->demand_columns = value;
		return 0;
	case READ_OPTION_UNIT:
		return take_unit(value, &options->unit, err);
	case READ_OPTION_DEMAND_UNIT:
		return take_unit(value, &options->demand_unit, err);
	case READ_OPTION_DEFAULT_BANDWIDTH:
		return bandwidth_parse(value, &options->default_bandwidth, err);
	case READ_OPTION_REFERENCE_BANDWIDTH:
		return bandwidth_parse(value, &options->reference_bandwidth, err);
	case READ_OPTION_PAIRS:
		choice = choice_parse(value, pairs, err);
		options->pairs = choice < 0 ? PAIRS_AUTO : choice;
		return choice;
	default:
		choice = choice_parse(value, samples, err);
		options->samples = choice < 0 ? SAMPLES_PEAK : choice;
		return choice;
	}
}

int read_options_take(struct read_options *options, int option, const char *value,
                      struct error *err)
{
	static const struct option flags[] = {READ_OPTIONS, READ_DEMAND_OPTIONS};
	int rc = take_value(options, option, value, err);

	return rc < 0 ? error_wrap(err, rc, "--%s", flags[option - READ_OPTION_COLUMNS].name) : 0;
}
