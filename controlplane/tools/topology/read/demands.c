/* Demands as REPETITA writes them, as a CSV list or matrix, or from a network that has some. */
#include "controlplane/tools/topology/demands.h"

#include "common/units.h"
#include "controlplane/tools/topology/read/bare_matrix.h"
#include "controlplane/tools/topology/read/detect.h"
#include "controlplane/tools/topology/read/read.h"
#include "controlplane/tools/topology/read/samples.h"
#include "controlplane/tools/topology/read/sections.h"
#include "controlplane/tools/topology/read/speed.h"
#include "controlplane/tools/topology/read/table.h"

struct reader {
	struct topology *topology;
	const struct read_options *options;
	const char *path;
	struct samples samples;
	unsigned line;
	unsigned unknown_rates;
	bool numbered;  /* routers go by their number, whatever their names */
	bool by_number; /* some name was no router's, and was taken as a number */
	bool by_name;   /* some name was a router's */
	bool plain;     /* some rate had no unit */
};

static int find_router(struct reader *reader, const char *name, struct error *err)
{
	uint32_t count = reader->topology->router_count;
	uint64_t number;
	int router;

	if (!name)
		return error_set(err, EINVAL, "expected a demand: two routers and a rate");
	if (reader->numbered)
		return uint_parse(name, 0, count - 1, &number, err) < 0
		               ? error_wrap(err, -EINVAL, "router")
		               : (int)number;
	router = topology_find_router(reader->topology, name);
	reader->by_name |= router >= 0;
	if (router < 0 && uint_parse(name, 0, count - 1, &number, NULL) == 0) {
		reader->by_number = true;
		router = (int)number;
	}
	/* With routers named 1 to 5, a "0" is a mistake, and not the first of them. */
	if (router < 0 || (reader->by_name && reader->by_number))
		return error_set(
			err, ENOENT,
			router < 0 ? "the topology has no router '%.64s'"
				   : "'%.64s': expected all routers by name, or all by number",
			name);
	return router;
}

static double plain_unit(const struct reader *reader)
{
	return reader->options->demand_unit ?: (double)MAX(reader->topology->plain_unit, 1);
}

static int add_demand(struct reader *reader, const char *source, const char *target,
                      struct quantity rate, const char *time, struct error *err)
{
	int from = find_router(reader, source, err);
	int to = from < 0 ? from : find_router(reader, target, err);
	int rc = to < 0 ? to : read_check_demand(reader->samples.list.count, err);

	if (rc < 0 || from == to || (rate.number == 0 && !time))
		return rc;
	reader->plain |= rate.unit == 0 && rate.number > 0;
	samples_add(&reader->samples,
	            (struct demand){from, to, rate.number * (rate.unit ?: plain_unit(reader))},
	            time);
	return 0;
}

static int take_direction(struct reader *reader, const struct record *record, enum field field,
                          bool back, struct error *err)
{
	const char *source = record_text(record, FIELD_SOURCE + back),
		   *target = record_text(record, FIELD_TARGET - back);
	bool known = record_given(record, field);
	struct quantity rate = {0};
	int rc = known ? record_quantity(record, field, &rate, err) : 0;

	reader->unknown_rates += !known && source && target && strcasecmp(source, target) != 0;
	return rc
	               ?: add_demand(reader, source, target, rate,
	                             known ? record_text(record, FIELD_TIME) : NULL, err);
}

static int take_demand(void *context, struct record *record, UNUSED size_t index, struct error *err)
{
	int rc = 0;

	if (!record_text(record, FIELD_RATE) && !record_text(record, FIELD_REVERSE_RATE))
		return error_set(
			err, EINVAL,
			"expected a rate, in a column such as 'demand' or one that --demand-columns names");
	for (int back = 0; back < 2 && rc == 0; back++)
		if (record_text(record, FIELD_RATE + back))
			rc = take_direction(context, record, FIELD_RATE + back, back, err);
	return rc;
}

static int read_list_row(struct reader *reader, const struct table *table, struct error *err)
{
	struct record record = {0};
	int rc = table_record(table, &record, err) ?: take_demand(reader, &record, 0, err);

	record_clear(&record);
	return rc;
}

static bool is_router(const struct reader *reader, const char *name)
{
	return topology_find_router(reader->topology, name) >= 0;
}

static bool is_total(const struct reader *reader, const char *name)
{
	return table_names_total(name) && !is_router(reader, name);
}

static int read_matrix_row(struct reader *reader, const struct table *table, struct attribute rate,
                           struct error *err)
{
	int rc = 0;

	if (table->cells->len > table->titles->len)
		return error_set(err, EINVAL, "the row is longer than the matrix's header");
	for (size_t i = 1; i < table->cells->len && rc == 0; i++) {
		const char *target = g_ptr_array_index(table->titles, i);
		struct record record = {0};

		if (!*table_cell(table, i) || is_total(reader, table_cell(table, 0)) ||
		    is_total(reader, target))
			continue;
		record_set_field(&record, FIELD_SOURCE, table_cell(table, 0));
		record_set_field(&record, FIELD_TARGET, target);
		rc = table_set_number(table, &record, rate, table_cell(table, i), err)
		             ?: take_demand(reader, &record, 0, err);
		record_clear(&record);
	}
	return rc;
}

/* A matrix starts with a corner that is no router, and then names routers; after an empty corner,
 * also by number. */
static bool heads_matrix(const struct table *table, const void *reader)
{
	const char *corner = table_cell(table, 0), *second = table_cell(table, 2);
	size_t size = ((const struct reader *)reader)->topology->router_count;

	if (table->cells->len < 2 || is_router(reader, corner) ||
	    (table->cells->len != size + 1 && table->cells->len >= size &&
	     bare_matrix_is_here(table)))
		return false;
	if (!*corner)
		return is_router(reader, table_cell(table, 1)) ||
		       (g_ascii_isdigit(*table_cell(table, 1)) && table->wide_rows == 1);
	for (size_t i = 1; i < MIN(table->cells->len, 4); i++)
		if (!is_router(reader, table_cell(table, i)) &&
		    !is_total(reader, table_cell(table, i)))
			return false;
	return table->cells->len > 3 || (*second && !g_ascii_isdigit(*second));
}

/* The unit may stand in the corner, or in a title above it. */
static int find_matrix_unit(const struct reader *reader, const struct table *table,
                            struct attribute *rate, struct error *err)
{
	const char *corner = g_ptr_array_index(table->titles, 0);

	if (speed_names_bytes(corner) && !reader->options->demand_unit)
		return error_set(err, EINVAL,
		                 "'%.32s' may mean bytes or bits; give a unit with --demand-unit",
		                 corner);
	*rate = (struct attribute){FIELD_RATE};
	attribute_find_unit(rate, corner);
	if (rate->unit == 0 && table->title_rate.unit > 0 && !reader->options->demand_unit) {
		*rate = table->title_rate;
		topology_warn(reader->topology,
		              "%s: rates are read as %sbit/s, which the title names", reader->path,
		              read_unit_prefix(rate->unit).text);
	}
	return 0;
}

static bool has_bare_matrix(const struct table *table)
{
	struct table ahead = *table;

	return !table->titles && !table->wishes.count && table_next(&ahead, NULL) > 0 &&
	       bare_matrix_is_here(&ahead);
}

static int read_bare_matrix(struct reader *reader, struct table *table, struct error *err)
{
	int rc = bare_matrix_read(table, reader->topology, plain_unit(reader), &reader->samples,
	                          err);

	reader->plain = true;
	if (rc == 0)
		topology_warn(
			reader->topology,
			"%s: the numbers are read as a matrix, source by source, with the routers in rising order",
			reader->path);
	return rc;
}

static int read_rows(struct reader *reader, struct table *table, struct error *err)
{
	struct attribute rate = {0};
	int rc = table->is_matrix ? find_matrix_unit(reader, table, &rate, err) : 0;

	if (has_bare_matrix(table))
		return read_bare_matrix(reader, table, err);
	while (rc == 0 && (rc = table_next(table, err)) > 0)
		rc = table->is_matrix ? read_matrix_row(reader, table, rate, err)
		                      : read_list_row(reader, table, err);
	return rc;
}

static int read_table(struct reader *reader, const char *text, struct error *err)
{
	static const enum field usual[] = {FIELD_SOURCE, FIELD_TARGET, FIELD_RATE, FIELD_NONE};
	const struct table_layout layout = {
		.fields = FIELD_PAIR(FIELD_SOURCE) | FIELD_PAIR(FIELD_RATE) |
	                  FIELD_BIT(FIELD_TIME) | FIELD_BIT(FIELD_UNIT),
		.usual = usual,
		.columns = reader->options->demand_columns,
		.flag = "--demand-columns",
		.heads_matrix = heads_matrix,
		.context = reader,
	};
	struct table table;
	int rc = table_open(&table, text, &layout, err) ?: read_rows(reader, &table, err);

	reader->line = table.line;
	if (rc == 0)
		table_note(&table, reader->topology, reader->path);
	table_close(&table);
	return rc;
}

static int read_carried(struct reader *reader, const struct format *format, char *text,
                        struct error *err)
{
	struct topology other = {0};
	struct import import;
	int rc;

	import_start(&import, &other, reader->path, reader->options);
	import.for_demands = true;
	rc = format->read(&import, text, err);
	reader->line = import.line;
	for (size_t i = 0; i < import.demands.count && rc == 0; i++) {
		const struct import_demand *demand = &import.demands.items[i];

		reader->line = demand->line;
		rc = add_demand(reader, demand->ids[0], demand->ids[1], demand->rate, NULL, err);
	}
	for (uint32_t i = 0; i < other.warning_count; i++)
		topology_warn(reader->topology, "%s", other.warnings[i]);
	import_free(&import);
	topology_free(&other);
	return rc;
}

static int read_any(struct reader *reader, struct text *text, struct error *err)
{
	static const struct section sections[] = {
		{"DEMANDS",
	         {"", "source", "target", "demand kbit/s"},
	         "label src dest bw",
	         take_demand},
		{0},
	};
	const struct format *format = detect_format("", text);

	if (format->is_table)
		return read_table(reader, text->data, err);
	if (reader->options->demand_columns)
		return error_set(err, EINVAL, "--demand-columns is for tables, and this is %s",
		                 format->name);
	if (format->has_demands)
		return read_carried(reader, format, text->data, err);
	reader->numbered = format == &format_repetita_demands;
	if (reader->numbered)
		return sections_read(text->data, sections, reader, &reader->line, err);
	return error_set(err, EINVAL,
	                 "expected demands as CSV, REPETITA, SNDlib or pyNTM, but this is %s",
	                 format->name);
}

static void note_assumptions(const struct reader *reader)
{
	if (reader->by_number)
		topology_warn(reader->topology,
		              "%s: routers are taken by number, from 0 in file order",
		              reader->path);
	if (reader->unknown_rates)
		topology_warn(reader->topology, "%s: demands with no known rate are left out (%u)",
		              reader->path, reader->unknown_rates);
	if (reader->plain && !reader->options->demand_unit)
		topology_warn(
			reader->topology,
			"%s: rates without a unit are read as %sbit/s; --demand-unit sets another",
			reader->path, read_unit_prefix(plain_unit(reader)).text);
	if (!reader->plain && reader->options->demand_unit)
		topology_warn(reader->topology,
		              "%s: --demand-unit is not used, since no rate lacks a unit",
		              reader->path);
	if (reader->topology->demands.count > 0)
		topology_warn(reader->topology,
		              "%s: these demands replace those in the topology's file",
		              reader->path);
}

int demands_parse_with(struct demands *demands, struct topology *topology, const char *path,
                       const void *data, size_t size, const struct read_options *options,
                       struct error *err)
{
	struct reader reader = {.topology = topology, .options = options, .path = path};
	struct text text;
	int rc = read_text(topology, path, data, size, &text, err);

	*demands = (struct demands){0};
	if (rc < 0)
		return rc;
	rc = read_any(&reader, &text, err);
	text_free(&text);
	if (rc == 0)
		samples_combine(&reader.samples, options->samples, demands, topology, path);
	samples_free(&reader.samples);
	if (rc < 0)
		return read_locate(path, reader.line, rc, err);
	if (demands->count == 0)
		return error_set(err, EINVAL, "%s: found no traffic between two routers", path);
	note_assumptions(&reader);
	return 0;
}

int demands_load_with(struct demands *demands, struct topology *topology, const char *path,
                      const struct read_options *options, struct error *err)
{
	AUTO_FREE char *data = NULL;
	size_t size;

	*demands = (struct demands){0};
	if (path)
		return file_read(path, TOPOLOGY_MAX_FILE_BYTES, &data, &size, err)
		               ?: demands_parse_with(demands, topology, path, data, size, options,
		                                     err);
	vec_foreach(demand, &topology->demands)
		vec_push(demands, *demand);
	return 0;
}

int demands_parse(struct demands *demands, struct topology *topology, const char *path,
                  const void *data, size_t size, struct error *err)
{
	return demands_parse_with(demands, topology, path, data, size, &(struct read_options){0},
	                          err);
}

int demands_load(struct demands *demands, struct topology *topology, const char *path,
                 struct error *err)
{
	return demands_load_with(demands, topology, path, &(struct read_options){0}, err);
}
