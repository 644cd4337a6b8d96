#include "controlplane/tools/topology/read/header.h"

#include "common/text.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/speed.h"

static const char *title_of(const struct table *table, size_t column)
{
	return column < table->titles->len ? g_ptr_array_index(table->titles, column) : "";
}

static bool is_wanted(const struct table *table, enum field field)
{
	return field != FIELD_NONE && (table->layout->fields & FIELD_BIT(field));
}

/* In a list of demands, a bandwidth is the demand, unless another column is. */
static enum field as_rate(const struct table *table, enum field field)
{
	bool is_bandwidth = field == FIELD_BANDWIDTH || field == FIELD_REVERSE_BANDWIDTH;
	enum field rate = FIELD_RATE + (field == FIELD_REVERSE_BANDWIDTH);

	return is_bandwidth && is_wanted(table, rate) && table_column(table, rate) < 0 ? rate
	                                                                               : field;
}

static int parse_wish(struct table *table, char *text, size_t index, struct error *err)
{
	char *where = strchr(text, '=');
	struct table_wish wish = {.index = index};
	uint64_t number;

	if (where)
		*where++ = '\0';
	text = text_trim(text);
	wish.attribute = attribute_named(text);
	wish.attribute.field = as_rate(table, wish.attribute.field);
	wish.attribute.rank = 0;
	wish.attribute.doubtful = false;
	if (*text && strcmp(text, "-") != 0 && !is_wanted(table, wish.attribute.field))
		return error_set(
			err, EINVAL,
			"%s: expected a meaning such as source, target, %s or -, got '%.32s'",
			table->layout->flag,
			is_wanted(table, FIELD_RATE)
				? "demand, reverse-demand, time"
				: "source-port, target-port, bandwidth, cost, delay, circuit, risks",
			text);
	if (where && uint_parse(text_trim(where), 1, TABLE_COLUMNS_MAX, &number, NULL) == 0)
		wish.index = number - 1;
	else if (where)
		wish.title = xstrdup(text_trim(where));
	vec_push(&table->wishes, wish);
	return 0;
}

int header_parse_wishes(struct table *table, struct error *err)
{
	g_auto(GStrv) items = g_strsplit(table->layout->columns ?: "", ",", TABLE_COLUMNS_MAX);
	int rc = 0;

	for (size_t i = 0; items[i] && rc == 0; i++)
		rc = parse_wish(table, items[i], i, err);
	return rc;
}

static int find_title(const GPtrArray *titles, const char *title)
{
	g_autofree char *wanted = g_utf8_casefold(title, -1);

	for (guint i = 0; titles && i < titles->len; i++) {
		g_autofree char *found = g_utf8_casefold(g_ptr_array_index(titles, i), -1);

		if (strcmp(found, wanted) == 0)
			return (int)i;
	}
	return -ENOENT;
}

static bool recurs(const char *text, const char *word)
{
	size_t length = strlen(word);

	for (const char *at = text; (at = strcasestr(at, word)); at++)
		if ((at == text || !g_ascii_isalnum(at[-1])) && !g_ascii_isalnum(at[length]))
			return true;
	return false;
}

/* Routers may well be called "a" and "b", or "node1" and "node2"; but then they come again. */
static bool could_be_routers(const struct table *table, const char *source, const char *target)
{
	static const char *const titles_only[] = {"source",  "src",   "from",  "origin",
	                                          "ingress", "local", "start", "side"};

	for (size_t i = 0; i < ARRAY_SIZE(titles_only); i++)
		if (g_ascii_strncasecmp(source, titles_only[i], strlen(titles_only[i])) == 0)
			return false;
	if (strchr(source, ' ') && !recurs(table->rest, target))
		return false;
	return table->wide_rows > 1 || !table->rest[strspn(table->rest, " \t\n")] ||
	       recurs(table->rest, source) || recurs(table->rest, target);
}

static bool has_known_titles(const struct table *table)
{
	const char *ends[2] = {0};
	unsigned known = 0, roles = 0;
	size_t word;
	bool numeric = false;

	for (size_t i = 0; i < table->cells->len; i++) {
		const char *cell = table_cell(table, i);
		enum field field = attribute_named(cell).field;

		if (g_ascii_isdigit(*cell) || speed_parse(cell) > 0)
			return false;
		if (field >= FIELD_SOURCE)
			ends[(field - FIELD_SOURCE) % 2] = ends[(field - FIELD_SOURCE) % 2] ?: cell;
		numeric |= field_is_numeric(field);
		known += field != FIELD_NONE || attribute_of_either_end(cell).field != FIELD_NONE ||
		         attribute_after_word(cell, &word).field == FIELD_SOURCE_PORT;
		roles += field == FIELD_NONE &&
		         attribute_after_word(cell, &word).field == FIELD_SOURCE;
	}
	if (known >= 3 || (known == 2 && roles == 2) || (numeric && table->cells->len >= 3))
		return true;
	if (ends[1] && !ends[0] && known == 2)
		ends[0] = table_cell(table, 0);
	return ends[0] && ends[1] && !could_be_routers(table, ends[0], ends[1]);
}

bool header_is_of_matrix(const struct table *table)
{
	const struct table_layout *layout = table->layout;

	return layout->heads_matrix && !table->wishes.count &&
	       layout->heads_matrix(table, layout->context);
}

bool header_is_here(const struct table *table)
{
	vec_foreach(wish, &table->wishes)
		if (wish->title && table->cells->len > 1 &&
		    find_title(table->cells, wish->title) >= 0)
			return true;
	return header_is_of_matrix(table) || has_known_titles(table);
}

static int grant_wish(struct table *table, const struct table_wish *wish, struct error *err)
{
	int index = wish->title ? find_title(table->titles, wish->title) : (int)wish->index;
	struct attribute attribute = wish->attribute;

	if (index < 0 || (table->titles && (guint)index >= table->titles->len))
		return wish->title ? error_set(err, EINVAL, "%s: no column has the title '%.64s'",
		                               table->layout->flag, wish->title)
		                   : error_set(err, EINVAL, "%s: there is no column %d",
		                               table->layout->flag, index + 1);
	while (table->columns.count <= (size_t)index)
		vec_push(&table->columns, (struct attribute){0});
	vec_foreach(column, &table->columns)
		if (column->field == attribute.field && column->rank > 0)
			*column = (struct attribute){0};
	if (table->titles && attribute.unit == 0) {
		struct attribute titled = attribute_named(title_of(table, index));

		attribute.unit = (titled.field == FIELD_DELAY) == (attribute.field == FIELD_DELAY)
		                         ? titled.unit
		                         : 0;
		attribute_find_unit(&attribute, title_of(table, index));
	}
	table->columns.items[index] = attribute;
	return 0;
}

static int grant_wishes(struct table *table, struct error *err)
{
	int rc = 0;

	vec_foreach(wish, &table->wishes)
		rc = rc ?: grant_wish(table, wish, err);
	return rc;
}

static bool is_wished(const struct table *table, size_t column)
{
	vec_foreach(wish, &table->wishes)
		if ((wish->title ? find_title(table->titles, wish->title) : (int)wish->index) ==
		    (int)column)
			return true;
	return false;
}

/* The column of the lowest rank among those with this meaning, or NULL. */
static struct attribute *best_column(const struct table *table, enum field field)
{
	struct attribute *best = NULL;

	vec_foreach(column, &table->columns)
		if (column->field == field && (!best || column->rank < best->rank))
			best = column;
	return best;
}

static void note_ends_as_assumed(struct table *table)
{
	for (int side = 0; side < 2; side++)
		table->assumed[side] = title_of(table, best_column(table, FIELD_SOURCE + side) -
		                                               table->columns.items);
}

/* Beside "Remote port", "Port" is the local one; and of two, the first is the source's. */
static void place_sideless(struct table *table, enum field field)
{
	for (size_t i = 0; i < table->columns.count; i++) {
		struct attribute *column = &table->columns.items[i];
		struct attribute either = attribute_of_either_end(title_of(table, i));

		if (either.field != field || column->field > FIELD_NAME || is_wished(table, i))
			continue;
		either.field += best_column(table, field) != NULL;
		if (!best_column(table, either.field))
			*column = either;
		if (column->field == FIELD_TARGET)
			note_ends_as_assumed(table);
	}
}

static void settle_end(struct table *table, int side)
{
	struct attribute *router = best_column(table, FIELD_SOURCE + side);
	struct attribute *site = best_column(table, FIELD_SOURCE_SITE + side);

	if (site && (!router || router->rank >= RANK_MAYBE))
		site->field = FIELD_SOURCE + side;
	if (!router || router->rank >= RANK_SIDE || best_column(table, FIELD_SOURCE_PORT + side))
		return;
	vec_foreach(column, &table->columns)
		if (column->field == router->field && column->rank == RANK_NAME + 1)
			column->field = FIELD_SOURCE_PORT + side;
}

static bool is_qualified(const struct table *table, size_t column, enum field field, size_t *word)
{
	return table->columns.items[column].field == FIELD_NONE && !is_wished(table, column) &&
	       attribute_after_word(title_of(table, column), word).field == field;
}

/* "Leaf Port" goes with "Leaf Node". */
static void place_qualified_port(struct table *table, int side)
{
	const char *device =
		title_of(table, best_column(table, FIELD_SOURCE + side) - table->columns.items);
	size_t word;

	for (size_t i = 0; i < table->columns.count; i++)
		if (!best_column(table, FIELD_SOURCE_PORT + side) &&
		    is_qualified(table, i, FIELD_SOURCE_PORT, &word) &&
		    g_ascii_strncasecmp(title_of(table, i), device, word + 1) == 0)
			table->columns.items[i].field = FIELD_SOURCE_PORT + side;
}

/* Ends may go by their roles, as "Leaf Node" and "Spine Node" do, if none is left over. */
static void place_qualified(struct table *table)
{
	size_t missing = !best_column(table, FIELD_SOURCE) + !best_column(table, FIELD_TARGET);
	size_t count = 0, word;

	for (size_t i = 0; i < table->columns.count; i++)
		count += is_qualified(table, i, FIELD_SOURCE, &word);
	if (missing > 0 && count != missing)
		return;
	for (size_t i = 0; i < table->columns.count && missing > 0; i++)
		if (is_qualified(table, i, FIELD_SOURCE, &word))
			table->columns.items[i].field =
				FIELD_SOURCE + (best_column(table, FIELD_SOURCE) != NULL);
	if (missing > 0)
		note_ends_as_assumed(table);
	place_qualified_port(table, 0);
	place_qualified_port(table, 1);
}

/* Titles that mean nothing to us are the ends only if nothing else could be. */
static void assume_ends(struct table *table)
{
	size_t missing = !best_column(table, FIELD_SOURCE) + !best_column(table, FIELD_TARGET);
	size_t unknown[2] = {0}, count = 0;

	for (size_t i = 0; i < table->columns.count; i++)
		if (table->columns.items[i].field == FIELD_NONE && *title_of(table, i) &&
		    !is_wished(table, i) && count++ < 2)
			unknown[count - 1] = i;
	if (missing == 0 || count != missing || best_column(table, FIELD_SOURCE_PORT))
		return;
	for (size_t side = 0, next = 0; side < 2; side++)
		if (!best_column(table, FIELD_SOURCE + side))
			table->columns.items[unknown[next++]].field = FIELD_SOURCE + side;
	note_ends_as_assumed(table);
}

static void note_ignored(struct table *table, const char *title)
{
	enum field hinted = attribute_hinted(title);

	g_string_append_printf(table->ignored, "%s'%.32s'", table->ignored->len ? ", " : "", title);
	if (is_wanted(table, hinted) && !best_column(table, hinted))
		table->hinted[hinted == FIELD_COST] = table->hinted[hinted == FIELD_COST] ?: title;
}

/* Leaves one column for each meaning. Two numbers of one meaning may disagree, whatever their
 * ranks. */
static int drop_rivals(struct table *table, struct error *err)
{
	for (size_t i = 0; i < table->columns.count; i++) {
		struct attribute *column = &table->columns.items[i];
		const struct attribute *best = best_column(table, column->field);
		bool is_end = column->field == FIELD_SOURCE || column->field == FIELD_TARGET;
		bool wanted = is_wanted(table, column->field);

		if (wanted && (column == best || column->field == FIELD_TIME))
			continue;
		if (wanted &&
		    (field_is_numeric(column->field) || (is_end && column->rank == best->rank)))
			return error_set(
				err, EINVAL,
				"the columns '%.32s' and '%.32s' mean the same; choose one with %s",
				title_of(table, best - table->columns.items), title_of(table, i),
				table->layout->flag);
		*column = (struct attribute){0};
		if (*title_of(table, i) && !is_wished(table, i))
			note_ignored(table, title_of(table, i));
	}
	return 0;
}

/* A port alone will do, if its cells turn out to be DEVICE:PORT. */
static int check_ends(const struct table *table, struct error *err)
{
	bool routers = best_column(table, FIELD_SOURCE) && best_column(table, FIELD_TARGET);
	bool ports_alone = !best_column(table, FIELD_SOURCE) && !best_column(table, FIELD_TARGET) &&
	                   best_column(table, FIELD_SOURCE_PORT) &&
	                   best_column(table, FIELD_TARGET_PORT);

	if (routers || ports_alone || !is_wanted(table, FIELD_SOURCE))
		return 0;
	return error_set(
		err, EINVAL,
		"cannot tell which columns are the two routers; say so with %s source=TITLE,target=TITLE",
		table->layout->flag);
}

int header_take(struct table *table, struct error *err)
{
	bool in_order = table->wishes.count && !strchr(table->layout->columns, '=');
	int rc;

	for (size_t i = 0; i < table->titles->len; i++) {
		struct attribute column =
			in_order ? (struct attribute){0} : attribute_named(title_of(table, i));

		column.rank++; /* 0 is for wishes */
		vec_push(&table->columns, column);
	}
	rc = grant_wishes(table, err);
	if (rc < 0)
		return rc;
	vec_foreach(column, &table->columns)
		column->field = as_rate(table, column->field);
	if (is_wanted(table, FIELD_SOURCE) && !in_order) {
		if (!best_column(table, FIELD_SOURCE_SITE) || best_column(table, FIELD_TARGET))
			place_sideless(table, FIELD_SOURCE);
		place_sideless(table, FIELD_SOURCE_PORT);
		settle_end(table, 0);
		settle_end(table, 1);
		place_qualified(table);
		assume_ends(table);
	}
	return drop_rivals(table, err) ?: check_ends(table, err);
}

int header_do_without(struct table *table, struct error *err)
{
	if (table->wishes.count)
		return grant_wishes(table, err) ?: check_ends(table, err);
	for (const enum field *field = table->layout->usual; *field != FIELD_NONE; field++)
		vec_push(&table->columns, (struct attribute){.field = *field});
	return 0;
}
