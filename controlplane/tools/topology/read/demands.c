/* Demands as REPETITA writes them, as a CSV list of pairs, or as a CSV matrix. */
#include "controlplane/tools/topology/demands.h"

#include "common/units.h"
#include "controlplane/tools/topology/read/read.h"
#include "controlplane/tools/topology/read/sections.h"
#include "controlplane/tools/topology/read/table.h"

struct reader {
	struct demands *demands;
	struct topology *topology;
	unsigned line;
	unsigned unknown_rates;
	bool numbered;     /* routers go by their number, whatever their names */
	bool by_number;    /* some name was no router's, and was taken as a number */
	bool by_name;      /* some name was a router's */
	bool assumed_unit; /* some rate had none */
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

static int take_demand(void *context, struct record *record, UNUSED size_t index, struct error *err)
{
	struct reader *reader = context;
	enum field field = record_text(record, FIELD_RATE) ? FIELD_RATE : FIELD_BANDWIDTH;
	int from = find_router(reader, record_text(record, FIELD_SOURCE), err);
	int to = from < 0 ? from : find_router(reader, record_text(record, FIELD_TARGET), err);
	struct quantity rate;
	int rc;

	if (to < 0)
		return to;
	if (!record_text(record, field))
		return error_set(err, EINVAL, "expected a rate, in a column such as 'demand'");
	if (!record_given(record, field)) {
		reader->unknown_rates += from != to;
		return 0;
	}
	rc = record_quantity(record, field, &rate, err);
	if (rc < 0 || from == to || rate.number == 0)
		return rc;
	if (reader->demands->count >= DEMANDS_MAX_COUNT)
		return error_set(err, E2BIG, "more demands than the limit of %u",
		                 DEMANDS_MAX_COUNT);
	reader->assumed_unit |= rate.unit == 0;
	rate.unit = rate.unit ?: (double)MAX(reader->topology->plain_unit, 1);
	vec_push(reader->demands, (struct demand){from, to, rate.number * rate.unit});
	return 0;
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

static int read_matrix_row(struct reader *reader, const struct table *table,
                           const GPtrArray *targets, struct error *err)
{
	int rc = 0;

	if (table->cells->len > targets->len)
		return error_set(err, EINVAL, "the row is longer than the matrix's header");
	for (size_t i = 1; i < table->cells->len && rc == 0; i++) {
		struct record record = {0};

		if (!*table_cell(table, i) || is_total(reader, table_cell(table, 0)) ||
		    is_total(reader, g_ptr_array_index(targets, i)))
			continue;
		record_set_field(&record, FIELD_SOURCE, table_cell(table, 0));
		record_set_field(&record, FIELD_TARGET, g_ptr_array_index(targets, i));
		rc = table_set_number(table, &record, attribute_named("demand"),
		                      table_cell(table, i), err)
		             ?: take_demand(reader, &record, 0, err);
		record_clear(&record);
	}
	return rc;
}

/* A matrix starts with a corner that is empty, or no router and in a row too long for a list. */
static bool at_matrix_header(const struct reader *reader, const struct table *table)
{
	const char *corner = table_cell(table, 0);

	if (table->has_header || is_router(reader, corner))
		return false;
	return !*corner || (table->cells->len > 3 && is_router(reader, table_cell(table, 1)));
}

static int read_rows(struct reader *reader, struct table *table, struct error *err)
{
	g_autoptr(GPtrArray) targets = NULL;
	int rc = table_next(table, err);

	if (rc > 0 && at_matrix_header(reader, table)) {
		targets = g_ptr_array_copy(table->cells, (GCopyFunc)(void *)g_strdup, NULL);
		rc = table_next(table, err);
	}
	while (rc > 0) {
		rc = targets ? read_matrix_row(reader, table, targets, err)
		             : read_list_row(reader, table, err);
		rc = rc ?: table_next(table, err);
	}
	return rc;
}

static int read_table(struct reader *reader, const char *text, struct error *err)
{
	static const enum field columns[] = {FIELD_SOURCE, FIELD_TARGET, FIELD_RATE, FIELD_NONE};
	struct table table;
	int rc = table_open(&table, text, columns, err) ?: read_rows(reader, &table, err);

	reader->line = table.line;
	table_close(&table);
	return rc;
}

static int read_either(struct reader *reader, struct text *text, struct error *err)
{
	static const struct section sections[] = {
		{"DEMANDS",
	         {"", "source", "target", "demand kbit/s"},
	         "label src dest bw",
	         take_demand},
		{0},
	};

	reader->numbered = read_opens_with(text, READ_DEMANDS_SIGNATURE);
	if (reader->numbered)
		return sections_read(text->data, sections, reader, &reader->line, err);
	return read_table(reader, text->data, err);
}

int demands_parse_with(struct demands *demands, struct topology *topology, const char *path,
                       const void *data, size_t size, UNUSED const struct read_options *options,
                       struct error *err)
{
	struct reader reader = {.demands = demands, .topology = topology};
	struct text text;
	int rc = read_text(topology, path, data, size, &text, err);

	*demands = (struct demands){0};
	if (rc < 0)
		return rc;
	rc = read_either(&reader, &text, err);
	text_free(&text);
	if (rc < 0) {
		vec_free(demands);
		return read_locate(path, reader.line, rc, err);
	}
	if (demands->count == 0)
		return error_set(err, EINVAL, "%s: found no traffic between two routers", path);
	if (reader.by_number)
		topology_warn(topology, "%s: routers are taken by number, from 0 in file order",
		              path);
	if (reader.unknown_rates)
		topology_warn(topology, "%s: demands with no known rate are left out (%u)", path,
		              reader.unknown_rates);
	if (reader.assumed_unit)
		topology_warn(
			topology,
			"%s: rates without a unit are read as %sbit/s; give another in the header, as in 'demand (Gbit/s)'",
			path, bandwidth_text(MAX(topology->plain_unit, 1)).text + strlen("1"));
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
