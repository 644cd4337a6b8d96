/* GML: nested lists of keys and values, as the Topology Zoo, NetworkX, igraph and yEd write it. */
#include "controlplane/tools/topology/read/formats/formats.h"

enum token {
	TOKEN_END,
	TOKEN_OPEN,
	TOKEN_CLOSE,
	TOKEN_WORD,
	TOKEN_STRING,
};

struct gml {
	struct import *import;
	const char *next;
	GString *key, *value; /* of the latest pair */
	enum token value_token;
};

static void skip_blanks(struct gml *gml)
{
	for (;; gml->next++) {
		if (*gml->next == '#')
			gml->next += strcspn(gml->next, "\n");
		if (!g_ascii_isspace(*gml->next))
			return;
		gml->import->line += *gml->next == '\n';
	}
}

/* Appends the character of an entity such as &amp; or &#228;. Returns its length, or 0. */
static size_t take_entity(const char *text, GString *out)
{
	static const char *const names[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};
	static const char characters[] = "&<>\"'";
	uint64_t code;
	char *end;
	bool hex;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (strncmp(text, names[i], strlen(names[i])) == 0) {
			g_string_append_c(out, characters[i]);
			return strlen(names[i]);
		}
	}
	if (text[1] != '#')
		return 0;
	hex = g_ascii_tolower(text[2]) == 'x';
	if (!g_ascii_isxdigit(text[2 + hex]))
		return 0;
	code = g_ascii_strtoull(text + 2 + hex, &end, hex ? 16 : 10);
	if (*end != ';' || code == 0 || code > UINT32_MAX || !g_unichar_validate(code))
		return 0;
	g_string_append_unichar(out, code);
	return end + 1 - text;
}

static int take_string(struct gml *gml, GString *out, struct error *err)
{
	const char *end = strchr(++gml->next, '"');

	if (!end)
		return error_set(err, EINVAL, "a string has no closing quote");
	while (gml->next < end) {
		size_t length = *gml->next == '&' ? take_entity(gml->next, out) : 0;

		gml->import->line += *gml->next == '\n';
		if (length == 0)
			g_string_append_c(out, *gml->next++);
		gml->next += length;
	}
	gml->next++;
	return TOKEN_STRING;
}

/* Returns the kind of the next token, and its text in `out`. */
static int take_token(struct gml *gml, GString *out, struct error *err)
{
	size_t length;

	g_string_truncate(out, 0);
	skip_blanks(gml);
	if (!*gml->next)
		return TOKEN_END;
	if (*gml->next == '"')
		return take_string(gml, out, err);
	length = MAX(strcspn(gml->next, " \t\n\v\f[]\""), 1);
	g_string_append_len(out, gml->next, (gssize)length);
	gml->next += length;
	return *out->str == '[' ? TOKEN_OPEN : *out->str == ']' ? TOKEN_CLOSE : TOKEN_WORD;
}

/* Reads a key and its value. Returns 1, or 0 at the token that ends this list. */
static int take_pair(struct gml *gml, enum token last, struct error *err)
{
	int token = take_token(gml, gml->key, err);

	if (token < 0 || token == (int)last)
		return MIN(token, 0);
	if (token == TOKEN_END)
		return error_set(err, EINVAL, "the file ends before a closing ']'");
	if (token != TOKEN_WORD || g_ascii_isdigit(*gml->key->str))
		return error_set(err, EINVAL, "expected a GML key, got '%.64s'", gml->key->str);
	token = take_token(gml, gml->value, err);
	if (token == TOKEN_END || token == TOKEN_CLOSE)
		return error_set(err, EINVAL, "expected a value after '%.64s'", gml->key->str);
	gml->value_token = token;
	return token < 0 ? token : 1;
}

static bool key_is(const struct gml *gml, const char *key)
{
	return g_ascii_strcasecmp(gml->key->str, key) == 0;
}

static bool opens(const struct gml *gml, const char *key)
{
	return gml->value_token == TOKEN_OPEN && key_is(gml, key);
}

/* Passes over a list that has just opened. Only a position and a label are of use, to a record. */
static int skip_list(struct gml *gml, struct record *record, struct error *err)
{
	for (size_t depth = 1; depth > 0;) {
		int rc = take_pair(gml, TOKEN_CLOSE, err);

		if (rc < 0)
			return rc;
		if (rc == 0)
			depth--;
		else if (gml->value_token == TOKEN_OPEN)
			depth++;
		else if (record && depth == 1 && (key_is(gml, "x") || key_is(gml, "y")))
			record_set(record, attribute_named(gml->key->str), gml->value->str);
		else if (record && depth == 1 && key_is(gml, "text"))
			record_set(record, (struct attribute){FIELD_NAME, UINT16_MAX},
			           gml->value->str);
	}
	return 0;
}

static int take_record(struct gml *gml, struct record *record, struct error *err)
{
	int rc;

	while ((rc = take_pair(gml, TOKEN_CLOSE, err)) > 0) {
		if (opens(gml, "node") || opens(gml, "edge"))
			return error_set(err, EINVAL, "expected ']' before this %s", gml->key->str);
		if (gml->value_token != TOKEN_OPEN &&
		    (key_is(gml, "source") || key_is(gml, "target")))
			record_set_field(record, FIELD_SOURCE + key_is(gml, "target"),
			                 gml->value->str);
		else if (gml->value_token != TOKEN_OPEN)
			record_set(record, attribute_named(gml->key->str), gml->value->str);
		else if ((rc = skip_list(gml, record, err)) < 0)
			break;
	}
	return rc;
}

static int read_element(struct gml *gml, struct error *err)
{
	bool is_node = key_is(gml, "node");
	unsigned first_line = gml->import->line, last_line;
	struct record record = {0};
	int rc = take_record(gml, &record, err);

	last_line = gml->import->line;
	if (rc == 0) {
		gml->import->line = first_line;
		rc = (is_node ? import_node : import_edge)(gml->import, &record, err);
	}
	if (rc == 0)
		gml->import->line = last_line;
	record_clear(&record);
	return rc;
}

static int read_graph(struct gml *gml, struct error *err)
{
	bool directed = false;
	int rc;

	while ((rc = take_pair(gml, TOKEN_CLOSE, err)) > 0) {
		if (opens(gml, "node") || opens(gml, "edge"))
			rc = read_element(gml, err);
		else if (gml->value_token == TOKEN_OPEN)
			rc = skip_list(gml, NULL, err);
		else if (key_is(gml, "directed"))
			directed = strchr("1tT", *gml->value->str ?: '0');
		else if (key_is(gml, "label") || key_is(gml, "name"))
			import_title(gml->import, gml->value->str);
		if (rc < 0)
			return rc;
	}
	/* The key may come after the edges. */
	vec_foreach(edge, &gml->import->edges)
		edge->directed = directed;
	return rc;
}

int read_gml(struct import *import, char *text, struct error *err)
{
	g_autoptr(GString) key = g_string_new("");
	g_autoptr(GString) value = g_string_new("");
	struct gml gml = {.import = import, .next = text, .key = key, .value = value};
	unsigned graphs = 0;
	int rc;

	import->line = 1;
	while ((rc = take_pair(&gml, TOKEN_END, err)) > 0) {
		if (opens(&gml, "graph") && graphs++ > 0)
			return error_set(err, EINVAL, "expected one graph, found a second");
		if (opens(&gml, "node") || opens(&gml, "edge"))
			return error_set(err, EINVAL, "this %s is outside the graph", key->str);
		if (gml.value_token == TOKEN_OPEN)
			rc = opens(&gml, "graph") ? read_graph(&gml, err)
			                          : skip_list(&gml, NULL, err);
		if (rc < 0)
			return rc;
	}
	return rc;
}
