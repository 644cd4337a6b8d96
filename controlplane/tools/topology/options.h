/* What the operator can say about a file, with the same flags in every command that reads one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/cli.h"

enum read_samples {
	SAMPLES_PEAK, /* each pair at its own largest */
	SAMPLES_MEAN,
	SAMPLES_BUSIEST, /* the time at which the demands have the largest sum */
};

enum read_pairs {
	PAIRS_AUTO,
	PAIRS_DIRECTIONS, /* a -> b and b -> a are one link */
	PAIRS_PARALLEL,
};

/* Zeroed, it says nothing. */
struct read_options {
	const char *columns, *demand_columns;
	double unit, demand_unit; /* the bit/s in a plain "1" */
	uint64_t default_bandwidth, reference_bandwidth;
	enum read_pairs pairs;
	enum read_samples samples;
};

enum {
	READ_OPTION_COLUMNS = 1024,
	READ_OPTION_UNIT,
	READ_OPTION_DEFAULT_BANDWIDTH,
	READ_OPTION_REFERENCE_BANDWIDTH,
	READ_OPTION_PAIRS,
	READ_OPTION_DEMAND_COLUMNS,
	READ_OPTION_DEMAND_UNIT,
	READ_OPTION_SAMPLES,
};

// clang-format off
/* For a command's table of long options, and for its help. */
#define READ_OPTIONS \
	{"columns", required_argument, NULL, READ_OPTION_COLUMNS}, \
	{"unit", required_argument, NULL, READ_OPTION_UNIT}, \
	{"default-bandwidth", required_argument, NULL, READ_OPTION_DEFAULT_BANDWIDTH}, \
	{"reference-bandwidth", required_argument, NULL, READ_OPTION_REFERENCE_BANDWIDTH}, \
	{"pairs", required_argument, NULL, READ_OPTION_PAIRS}
#define READ_DEMAND_OPTIONS \
	{"demand-columns", required_argument, NULL, READ_OPTION_DEMAND_COLUMNS}, \
	{"demand-unit", required_argument, NULL, READ_OPTION_DEMAND_UNIT}, \
	{"samples", required_argument, NULL, READ_OPTION_SAMPLES}

#define READ_OPTIONS_HELP \
	"\nWhere a file leaves it open:\n" \
	"  --columns LIST               a table's columns: source=TITLE,target=3,...\n" \
	"  --unit UNIT                  of capacities that have none, such as kbit/s\n" \
	"  --default-bandwidth RATE     of links that have no capacity (1G)\n" \
	"  --reference-bandwidth RATE   or give them RATE over their cost, as OSPF does\n" \
	"  --pairs directions|parallel  whether A-B and B-A are one link or two\n"
#define READ_DEMAND_OPTIONS_HELP \
	"  --demand-columns LIST, --demand-unit UNIT    the same for demands\n" \
	"  --samples peak|mean|busiest  how to combine demands over time (peak)\n"
// clang-format on

static inline bool read_options_has(int option)
{
	return option >= READ_OPTION_COLUMNS && option <= READ_OPTION_SAMPLES;
}

/* Takes an option that read_options_has(). The cause names the flag. `value` must last. */
int read_options_take(struct read_options *options, int option, const char *value,
                      struct error *err);
